"""Tell whether a row that does not read as data is one that people and programs add to a table.

Blank rows, totals and footers are passed over. Any other such row refuses the file.
"""

from collections.abc import Sequence
from typing import NamedTuple

from portal import markettime
from portal.files import extras, units
from portal.files.cells import loosely
from portal.files.errors import CellError, OtherRowError
from portal.files.layouts import PADDING, VALUE
from portal.files.options import Numbering
from portal.files.periods import When
from portal.files.sources import RowPlan, Source


class Skip(NamedTuple):
    """A decision to pass over a row."""

    note: str = ""  # The sender is told this. A blank row needs no note.
    missing_hour: When | None = None  # The row is for this hour, which its day does not have.


def reason_to_skip(source: Source, cells: Sequence[str], number: int) -> Skip | None:
    """Return why the row may be passed over, or ``None`` if it was meant as data."""
    filled = extras.filled(cells)
    if not filled or _repeats_the_header(source, cells):
        return Skip()
    if extras.is_units(cells) and _keeps_the_units(source, cells):
        return Skip(f"skipped row {number}, which holds units")
    if _is_totals(source, cells):
        return Skip(f"skipped row {number}, which holds totals")
    is_remark = extras.is_title(cells) if source.is_wide else extras.is_remark(cells)
    if extras.is_placeholder(cells) or is_remark:
        return Skip(f"skipped row {number}: {filled[0][:60]!r}")
    if source.is_gap(cells):
        return Skip()
    try:
        return _skip_missing_hour(source, cells, number)
    except (CellError, OtherRowError):
        return None


def _repeats_the_header(source: Source, cells: Sequence[str]) -> bool:
    return list(map(loosely, cells)) == list(map(loosely, source.header.labels))


def _keeps_the_units(source: Source, cells: Sequence[str]) -> bool:
    """Whether a row of units among the data only repeats those that are already in use."""
    for column in source.layout.quantities:
        if column.name not in source.places:
            continue
        in_row = units.named(source.cell(cells, column.name))
        in_header = source.header.meanings[source.places[column.name]].unit
        if in_row and in_row != (in_header or units.Unit(column.unit)):
            return False
    return True


def _is_totals(source: Source, cells: Sequence[str]) -> bool:
    """A row of totals says "Total" in a required column, or leaves one blank beside its sums."""
    layout = source.layout
    required_cells = [
        source.cell(cells, column.name).strip(PADDING)
        for column in layout.columns
        if not column.optional and column.name in source.places
    ]
    if layout.measures and any(extras.says_total(cell) for cell in required_cells):
        return True
    if all(required_cells):
        return False
    measure_places = {source.places.get(name) for name in (*layout.measures, VALUE.name)}
    filled_places = {place for place, cell in enumerate(cells) if cell.strip(PADDING)}
    return extras.is_headed_total(cells) or filled_places <= measure_places


def _skip_missing_hour(source: Source, cells: Sequence[str], number: int) -> Skip | None:
    """Forms have a row for every hour, so the spring day's HE3 may be there, blank or 0."""
    if not source.has_periods:
        return None
    plan = source.plan_for(cells)
    assert plan is not None
    when = source.when(cells, plan)
    numbering = source.options.hours
    if when.trade_date is None or not when.hour_ending or numbering == Numbering.BEGINNING:
        return None

    hour = markettime.REPEATED_HOUR if when.hour_ending.is_marked else when.hour_ending
    hours_of_day = markettime.hours(when.trade_date)
    is_in_sequence = numbering == Numbering.SEQUENCE
    day_has_it = hour <= len(hours_of_day) if is_in_sequence else hour in hours_of_day
    if day_has_it or _has_values(source, cells, plan):
        return None
    note = f"skipped HE{hour} of {when.trade_date} in row {number}: that day has no such hour"
    return Skip(note, missing_hour=when)


def _has_values(source: Source, cells: Sequence[str], plan: RowPlan) -> bool:
    """Whether any of the row's measures is neither blank nor zero."""
    for measure in source.layout.measures:
        is_written = measure in plan.places and source.cell(cells, measure).strip(PADDING)
        # A price is parsed to text, and any other number to a ``Decimal``.
        if is_written and plan.value(cells, measure) not in (0, "0"):
            return True
    return False
