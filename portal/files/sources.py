"""One table under one header, and how each of its rows is to be read."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from functools import cached_property
from typing import Any, NamedTuple

from portal.files import misnamed, periods, placing, units, wide, zones
from portal.files.cells import Style, loosely
from portal.files.errors import CellError, FileError, OtherRowError, found, within
from portal.files.formats import FileTable, NumberedRow
from portal.files.labels import read_label
from portal.files.layouts import MEASURE, PADDING, UNIT, VALUE, ZONE, Column, Header
from portal.files.options import Numbering, Options
from portal.files.periods import Conventions, Period, When
from portal.files.survey import SeriesKey, Survey
from portal.files.titles import declared_in
from portal.files.units import Unit
from portal.markettime import FIVE_MINUTES, HOUR, INTERVAL, PACIFIC

_MOST_REMEMBERED = 50_000  # This bounds the memory that each cache takes.
# A long table may mix these in with its MW: other markets' results, and prices.
_OTHER_MEASURES = re.compile(r"(ruc|rtd)(award|schedule)?(mw)?|.*(price|lmp|cost|usd).*")
_FIVE_MINUTE_LABEL = re.compile(r"(?<!\d)5min|fivemin")
_REPEATED_HOUR_LABEL = re.compile(r"rep|dup")


class ParsedCells(dict[str, Any]):
    """A column's values by their text. Most cells repeat, so each text is parsed only once."""

    __slots__ = ("column", "style")

    def __init__(self, column: Column, style: Style) -> None:
        self.column = column
        self.style = style

    def __missing__(self, cell: str) -> Any:
        value = self.column.read(cell, self.style)
        if len(self) < _MOST_REMEMBERED:
            self[cell] = value
        return value


@dataclass(frozen=True, eq=False)
class RowPlan:
    """How to read the rows that share a measure, a unit and a zone. Most tables need only one."""

    places: dict[str, int]
    # There is a parser for each column of the layout, in its order, even if the table lacks it.
    parsers: dict[str, Callable[[str], Any]]
    stated: frozenset[str]  # These rows have these columns, or their sender gives them.
    units: dict[str, str]  # The table has each quantity in this unit, such as MW or MWh.
    measure: str  # In a long table, the value column holds this measure.
    hour_zone: tzinfo
    time_zone: tzinfo

    def value(self, cells: Sequence[str], column: str) -> Any:
        cell = cells[self.places[column]] if column in self.places else ""
        return self.parsers[column](cell)

    def values(self, cells: Sequence[str]) -> list[Any]:
        """Parse a whole row, in the layout's order."""
        values = []
        for place, parse in self._places_and_parsers:
            values.append(parse(cells[place]))
        return values

    @cached_property
    def _places_and_parsers(self) -> list[tuple[int, Callable[[str], Any]]]:
        # An absent column's parser ignores its cell, so the row's first cell will do for it.
        return [(self.places.get(column, 0), parse) for column, parse in self.parsers.items()]


class RowTime(NamedTuple):
    """When a row is, both as it is written and as it is understood."""

    when: When
    period: Period


class Source:
    """A table with a row for each record, and a header that has been checked.

    A *wide* table, whose hours run across, is first turned into one with a row for each hour. A
    *long* table has one column of values, and another that says which measure each value is.
    """

    def __init__(
        self, table: FileTable, header: Header, options: Options, titles: Sequence[str] = ()
    ) -> None:
        self.is_wide = bool(header.hours_across)
        self.assumes_measure = self.is_wide and not wide.names_its_measures(header)
        if self.is_wide:
            table = wide.ByHour(table, header, options.hours)
            header = table.long_header
        header.check()

        self.table = table
        self.header = header
        self.options = options
        self.layout = header.layout
        self.places = header.places
        self.width = len(header.labels)
        self.has_short_rows = False
        # These columns say how to read a row's other cells, so rows that differ there need a plan
        # each.
        self.qualifiers = [
            column.name for column in (MEASURE, UNIT, ZONE) if column.name in self.places
        ]
        self._notes: dict[str, None] = {}  # The keys are a set that keeps its order.
        self._declared = declared_in(
            titles, bases=[column.unit for column in self.layout.quantities]
        )
        self._plans: dict[tuple[str, ...], RowPlan | None] = {}
        self._times: dict[tuple[Any, ...], RowTime] = {}

    @property
    def notes(self) -> list[str]:
        """What the sender should know of how the table was read."""
        return list(self._notes)

    def note(self, note: str) -> None:
        """Add a note once, however many rows call for it."""
        self._notes[note] = None

    def body(self) -> Iterator[NumberedRow]:
        return self.table.rows_after(self.header.number)

    def label(self, column: str) -> str:
        """A column's name as the file has it."""
        if column in self.places:
            return self.header.labels[self.places[column]]
        if column in self.layout.measures and VALUE.name in self.places and not self.is_wide:
            return self.label(VALUE.name)
        return column

    def cell(self, cells: Sequence[str], column: str) -> str:
        """A column's text in a row, which is blank if the table lacks the column."""
        if column not in self.places and column in self.layout.measures:
            column = VALUE.name
        return cells[self.places[column]] if column in self.places else ""

    def is_gap(self, cells: Sequence[str]) -> bool:
        """Whether a row stands for a blank cell under one of a wide table's hours."""
        return self.is_wide and not wide.value_in(cells).strip(PADDING)

    def problem(self, number: int, column: str, cause: str) -> str:
        return within(self.table.part, f"row {number}, column {self.label(column)}: {cause}")

    def plan_for(self, cells: Sequence[str]) -> RowPlan | None:
        """Return how to read a row, or ``None`` if it is of another measure, such as a price."""
        key = tuple(cells[self.places[name]] for name in self.qualifiers)
        if key not in self._plans:
            self._plans[key] = self._make_plan(dict(zip(self.qualifiers, key, strict=True)))
        return self._plans[key]

    @cached_property
    def has_periods(self) -> bool:
        """Whether the rows say when they are. A trade date alone is not enough."""
        return bool(self.layout.timing) and any(name != "trade_date" for name in self._when_columns)

    def time_of(self, cells: Sequence[str], plan: RowPlan) -> RowTime:
        """Work out when a row is. Many rows are for the same time, so the answers are kept."""
        assert self.layout.timing
        row_length = self._row_length(cells, plan) if self._leaves_length_open else HOUR
        key = (plan, row_length, *[cells[self.places[name]] for name in self._when_columns])
        if known := self._times.get(key):
            return known

        when = self.when(cells, plan)
        conventions = replace(
            self._conventions,
            row_length=row_length,
            hour_zone=plan.hour_zone,
            time_zone=plan.time_zone,
        )
        row_time = RowTime(when, periods.period_of(when, conventions, self.layout.timing))
        if len(self._times) < _MOST_REMEMBERED:
            self._times[key] = row_time
        return row_time

    def when(self, cells: Sequence[str], plan: RowPlan) -> When:
        # The sender may give a trade date that the table has no column for.
        names = {"trade_date", *self._when_columns}
        return When(**{name: plan.value(cells, name) for name in names})

    def _make_plan(self, qualifiers: Mapping[str, str]) -> RowPlan | None:
        row_unit = UNIT.read(qualifiers.get(UNIT.name, ""), Style())
        row_zone = ZONE.read(qualifiers.get(ZONE.name, ""), Style())
        places = dict(self.places)
        measure = ""
        if VALUE.name in places:
            measure_cell = qualifiers.get(MEASURE.name, "").strip(PADDING)
            is_money = row_unit is not None and row_unit.is_money
            if is_money or _OTHER_MEASURES.fullmatch(loosely(measure_cell)):
                self.note(f"passed over the rows of {measure_cell[:60]!r}, which is no measure")
                return None
            measure = self._measure_named(measure_cell)
            places[measure] = places[VALUE.name]
            row_unit = row_unit or read_label(measure_cell).unit

        parsers = {}
        base_units = {}
        for column in self.layout.columns:
            unit = self._unit(column, places, row_unit)
            zone = self._zone([column.name], row_zone) if column.unit == units.TIME else None
            style = Style(self.table.decimal_mark, zone=zone, scale=unit.scale)
            parsers[column.name] = self._parser(column, style, is_present=column.name in places)
            base_units[column.name] = unit.base

        return RowPlan(
            places=places,
            parsers=parsers,
            stated=frozenset(parsers.keys() & {*places, *self.header.given}),
            units=base_units,
            measure=measure,
            hour_zone=self._hour_zone(row_zone),
            time_zone=self._zone(["start", "stop"], row_zone),
        )

    def _measure_named(self, cell: str) -> str:
        """The measure of a long table's row. The sender's market decides one that is unclear."""
        is_unclear = not cell or placing.OPEN_MARKET.fullmatch(loosely(cell))
        name = self.header.given.get("market", "") if is_unclear else cell
        measure = self.layout.measure_named(name)
        if measure and measure not in self.places:
            return measure
        if cell and is_unclear:
            raise CellError(MEASURE.name, f"one market: {misnamed.which_market(self.header)}")
        choices = [name for name in self.layout.measures if name not in self.places]
        raise CellError(MEASURE.name, f"one of {', '.join(choices)}")

    def _unit(self, column: Column, places: Mapping[str, int], row_unit: Unit | None) -> Unit:
        """A column's unit is its row's, else its label's, else a title's, else its usual one.

        Any of those may be about some other column, so only one that suits this column counts.
        """
        usual_unit = Unit(column.unit)
        if column.name not in places:
            return usual_unit
        label_unit = self.header.meanings[places[column.name]].unit
        for unit in (row_unit, label_unit):
            if unit and unit.converts_to(column.unit):
                return unit
        title_unit = self._declared.unit
        if title_unit and title_unit != usual_unit and title_unit.converts_to(column.unit):
            self.note(f"read {column.name} in {title_unit.spelling}, as a title says")
            return title_unit
        return usual_unit

    def _zone(self, columns: Sequence[str], row_zone: tzinfo | None) -> tzinfo:
        """These columns' zone is their label's, else the row's, the sender's or a title's."""
        zone = self._zone_in_labels(columns) or row_zone
        if self.options.zone:
            senders_zone = zones.zone(self.options.zone, Style())
            # People often write PST for Pacific time in any season, so their word outranks it.
            if zone is None or zone == zones.PACIFIC_STANDARD:
                return senders_zone
        if zone is None and self._declared.zone:
            zone = self._declared.zone
            self.note("read its times in the zone that a title gives")
        return self._or_pacific(zone)

    def _hour_zone(self, row_zone: tzinfo | None) -> tzinfo:
        """The zone of the trade dates and the hours' numbers."""
        columns = [*placing.HOUR_COLUMNS, "trade_date"]
        if "start" in self.places or "stop" in self.places:
            # A zone for the row or the file is then about those times alone.
            return self._or_pacific(self._zone_in_labels(columns))
        return self._zone(columns, row_zone)

    def _zone_in_labels(self, columns: Sequence[str]) -> tzinfo | None:
        for column in columns:
            if column in self.places and (zone := self.header.meanings[self.places[column]].zone):
                return zone
        return None

    def _or_pacific(self, zone: tzinfo | None) -> tzinfo:
        if zone == zones.PACIFIC_STANDARD:
            self.note("read PST as UTC-8 all year. For prevailing time, give the zone PPT")
        return zone or PACIFIC

    def _parser(self, column: Column, style: Style, *, is_present: bool) -> Callable[[str], Any]:
        """Make the function that turns one column's cells into values."""
        column = self._with_senders_default(column)
        if not is_present:
            default = column.default
            return lambda cell: default
        if column.name == self.layout.only:
            column = replace(column, optional=False)  # A blank must not make the row vanish.
        parse = ParsedCells(column, style).__getitem__
        if column.needs_no_parsing and style.is_plain:
            return _unless_it_matches(column.needs_no_parsing, parse)
        return parse

    def _with_senders_default(self, column: Column) -> Column:
        """The sender may give a value for the rows that leave a column blank, or lack it."""
        text = self.header.given.get(column.name)
        if not text:
            return column
        try:
            return replace(column, optional=True, default=column.read(text, Style()))
        except CellError as error:
            cause = f"{found(text)}; expected {error.expected}"
            raise FileError(f"the {column.name} given for it: {cause}") from error

    @cached_property
    def _when_columns(self) -> list[str]:
        """The table's columns that say when a row is."""
        names = [name for name in When._fields if name in self.places]
        is_timed_by_the_hour = self.layout.timing and self.layout.timing.grid == HOUR
        if is_timed_by_the_hour and "interval" in names:
            names.remove("interval")  # Such a kind reads its own intervals, as prices do.
        return names

    @cached_property
    def _has_hour_column(self) -> bool:
        return any(name in self.places for name in placing.HOUR_COLUMNS)

    @cached_property
    def _leaves_length_open(self) -> bool:
        """Whether rows give a start, a stop or a minute, and nothing says how long they last."""
        has_only_one_end = ("start" in self.places) != ("stop" in self.places)
        return has_only_one_end or "minute" in self.places

    def _row_length(self, cells: Sequence[str], plan: RowPlan) -> timedelta:
        """How long a row lasts: as the sender says, or else as the rows are spaced."""
        timing = self.layout.timing
        assert timing
        if self.options.minutes:
            return timedelta(minutes=self.options.minutes)
        measures = plan.stated.intersection(self.layout.measures)
        length = self._survey.row_length(
            self._series_key(cells, plan),
            is_sparse=timing.is_sparse,
            is_by_quarter=bool(measures) and measures.issubset(timing.by_quarter),
        )
        if length == HOUR and not self._has_hour_column:
            self.note("took rows that start on the hour, with no end, to last the hour")
        return length

    def _series_key(self, cells: Sequence[str], plan: RowPlan) -> SeriesKey:
        key_cells = [self.cell(cells, name) for name in self.layout.key]
        return SeriesKey(plan.measure, tuple(key_cells))

    @cached_property
    def _conventions(self) -> Conventions:
        return Conventions(
            numbering=self.options.hours or Numbering.ENDING,
            interval_length=self._interval_length(),
            minutes_end=self._minutes_end(),
            flag_means_daylight=self._flag_means_daylight(),
        )

    def _interval_length(self) -> timedelta:
        """Whether the numbered intervals are of 15 minutes or of 5."""
        assert self.layout.timing
        if "interval" not in self._when_columns or self.layout.timing.grid != FIVE_MINUTES:
            return INTERVAL
        if self.options.minutes and "minute" not in self.places:
            return min(INTERVAL, timedelta(minutes=self.options.minutes))
        if _FIVE_MINUTE_LABEL.search(loosely(self.label("interval"))):
            return FIVE_MINUTES
        says_the_hour = self._has_hour_column or "start" in self.places or "stop" in self.places
        return self._survey.interval_length(counts_through_the_day=not says_the_hour)

    def _minutes_end(self) -> bool:
        """Whether a column of minutes gives each row's end, and not its start."""
        if "minute" not in self.places:
            return False
        return self._survey.minutes_end or "end" in loosely(self.label("minute"))

    def _flag_means_daylight(self) -> bool:
        """A column called "DST" may flag all of daylight time, and not just the repeated hour."""
        if "repeated_hour" not in self.places:
            return False
        if _REPEATED_HOUR_LABEL.search(loosely(self.label("repeated_hour"))):
            return False
        return self._survey.flag_means_daylight

    @cached_property
    def _survey(self) -> Survey:
        """This takes an extra pass over the table, so it is made only when a row needs it."""
        survey = Survey()
        for _, cells in self.body():
            padded = [*cells, *[""] * (self.width - len(cells))]
            # A row that cannot be read is left for the reader, which says why.
            with suppress(CellError, OtherRowError):
                if plan := self.plan_for(padded):
                    survey.see(self._series_key(padded, plan), self.when(padded, plan))
        return survey


def _unless_it_matches(
    pattern: re.Pattern[str], parse: Callable[[str], Any]
) -> Callable[[str], Any]:
    """Make a parser that returns a cell as it is if it matches, and otherwise parses it."""
    matches = pattern.fullmatch
    return lambda cell: cell if matches(cell) else parse(cell)
