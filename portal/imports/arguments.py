"""The flags with which a command is told what its files lack or leave open."""

from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from portal.files.options import ROW_MINUTES, Numbering, Options
from portal.imports import choices, kinds, saved

_COLUMNS_WITH_FLAGS = ("sc", "bid_option", choices.MARKET)


def add_to(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what the tables lack or leave open")
    group.add_argument("--sc", metavar="ID", help="the SC of rows that name none")
    group.add_argument("--bid-option", help="the bid option of awards that give none")
    group.add_argument("--market", help="whose MW a column such as MW holds: DA, HASP, ADS or FMM")
    group.add_argument(
        "--hours",
        choices=[numbering.value for numbering in Numbering],
        help="how hours are numbered. The default is ending, as OASIS does",
    )
    group.add_argument("--zone", help="the time zone, if it is not Pacific: UTC, say")
    group.add_argument(
        "--minutes", type=int, choices=ROW_MINUTES, help="how long a row with no end lasts"
    )
    group.add_argument("--kind", help="the kind of the tables: awards, demand, bills and so on")
    group.add_argument(
        "--column",
        action="append",
        type=_pair,
        metavar="HEADER=COLUMN",
        help="what a header means. HEADER= ignores it",
    )
    group.add_argument(
        "--set",
        action="append",
        type=_pair,
        metavar="COLUMN=VALUE",
        help="the value for rows that give none",
    )
    # Django has the flag --settings for itself.
    group.add_argument("--using", metavar="NAME", help="use the settings saved under this name")


def options_from(given: dict[str, Any]) -> Options:
    """The options that a command's flags give. A flag outranks the saved settings of --using."""
    values = dict(given["set"] or ())
    for column in _COLUMNS_WITH_FLAGS:
        if given[column]:
            values[column] = given[column]
    options = Options(
        kind=given["kind"] or "",
        values=values,
        columns=dict(given["column"] or ()),
        hours=given["hours"] or "",
        zone=given["zone"] or "",
        minutes=given["minutes"] or 0,
    ).over(saved.options_named(given["using"] or "", sc=""))
    choices.check(options, kinds.every_kind())
    return options


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not (name and equals):
        raise ArgumentTypeError(f"found {text!r}; expected NAME=VALUE")
    return name.strip(), value.strip()
