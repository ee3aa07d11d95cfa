"""The table of hourly limits."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from portal import exact
from portal.files import cells, limits, units
from portal.files.errors import CellError
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.periods import Timing, same_as
from portal.files.tables import Row
from portal.imports.corrections import slot_name
from portal.imports.kinds import FileKind, Load
from portal.masterfile import kinds
from portal.masterfile.limits import operations
from portal.masterfile.limits.queries import Limits
from portal.masterfile.queries import master_file
from portal.revisions.operations import Tally

LAYOUT = Layout(
    [
        kinds.INTERTIE,
        *period_columns(),
        *(
            Column(
                f"{way}_limit_mw",
                cells.megawatts,
                optional=True,
                aliases=f"{way}_limit {way}_ttc {way}_ttc_mw",
                hint=way,
                unit=units.MW,
                about=f"The most that its net schedule may {way} then. Blank is its usual limit.",
            )
            for way in ("import", "export")
        ),
    ],
    measures=Limits._fields,
    timing=Timing(is_sparse=True),
    key=("intertie",),
)


def _read(load: Load) -> operations.StatedDays:
    known = master_file().ties
    days: dict[tuple[date, str], dict[int, dict[str, Decimal | None]]]
    days = defaultdict(lambda: defaultdict(dict))
    first_rows: dict[tuple[date, str, int, str], Row] = {}

    def read(row: Row) -> None:
        assert row.period
        code = row["intertie"]
        if code not in known:
            raise CellError("intertie", "an intertie that has been loaded")
        for name in filter(row.states, Limits._fields):
            quantity = row.quantity(name)
            mw = None if quantity is None else exact.rounded(quantity, exact.INPUT_PLACES)
            for day, slots in row.period.slots():
                for slot in slots:
                    first = first_rows.setdefault((day, code, slot, name), row)
                    if days[day, code][slot].setdefault(name, mw) != mw:
                        raise CellError(name, same_as(first.origin, row.period))
        limits.check_series(len(days))

    load.reader(LAYOUT).each(read)
    load.finish()
    return days


def _load(load: Load) -> Tally:
    def report(key: tuple[date, str], slot: int, before: Limits, after: Limits) -> None:
        day, code = key
        for name, old, new in zip(Limits._fields, before, after, strict=True):
            load.corrections.compare(name, old, new, where=lambda: f"{code} {slot_name(day, slot)}")

    return operations.store(load.change, _read(load), report)


HOURLY_LIMITS = FileKind(
    "limits",
    "hourly limits",
    _load,
    LAYOUT,
    stores="limits",
    about="A derate. In these hours it takes the place of the intertie's usual limit.",
    example=[
        {"intertie": "MALIN", "trade_date": "2026-02-02", "hour_ending": hour}
        | {"import_limit_mw": "1600", "export_limit_mw": ""}
        for hour in ("8", "9")
    ],
)
