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


def _limit_column(direction: str) -> Column:
    return Column(
        f"{direction}_limit_mw",
        cells.megawatts,
        optional=True,
        aliases=f"{direction}_limit {direction}_ttc {direction}_ttc_mw",
        hint=direction,
        unit=units.MW,
        about=f"The most that its net schedule may {direction} then. Blank is its usual limit.",
    )


LAYOUT = Layout(
    [kinds.INTERTIE, *period_columns(), _limit_column("import"), _limit_column("export")],
    measures=Limits._fields,
    timing=Timing(is_sparse=True),
    key=("intertie",),
)


def _read(load: Load) -> operations.StatedDays:
    """The limits that the table states. Two rows may cover one interval only if they agree."""
    interties = master_file().ties
    days: dict[tuple[date, str], dict[int, dict[str, Decimal | None]]]
    days = defaultdict(lambda: defaultdict(dict))
    first_rows: dict[tuple[date, str, int, str], Row] = {}

    def read_limit(row: Row, name: str) -> None:
        assert row.period
        intertie, quantity = row["intertie"], row.quantity(name)
        mw = None if quantity is None else exact.rounded(quantity, exact.INPUT_PLACES)
        for day, slots in row.period.slots():
            for slot in slots:
                first_row = first_rows.setdefault((day, intertie, slot, name), row)
                first_mw = days[day, intertie][slot].setdefault(name, mw)
                if first_mw != mw:
                    raise CellError(name, same_as(first_row.origin, row.period))

    def read_row(row: Row) -> None:
        if row["intertie"] not in interties:
            raise CellError("intertie", "an intertie that has been loaded")
        for name in Limits._fields:
            if row.states(name):
                read_limit(row, name)
        limits.check_series(len(days))

    load.reader(LAYOUT).each(read_row)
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
