"""One table under one header, and how each of its rows is to be read."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from functools import cached_property
from itertools import dropwhile
from operator import itemgetter
from typing import Any

from portal.files import misnamed, periods, placing, units, wide, zones
from portal.files.cells import Style, loosely
from portal.files.errors import CellError, FileError, OtherRowError, found, within
from portal.files.formats import NumberedRow, Table
from portal.files.labels import read_label
from portal.files.layouts import MEASURE, PADDING, UNIT, VALUE, ZONE, Column, Header
from portal.files.options import Numbering, Options
from portal.files.periods import Conventions, Period, When
from portal.files.survey import Series, Survey
from portal.files.titles import declared_in
from portal.files.units import Unit
from portal.markettime import FIVE_MINUTES, HOUR, INTERVAL, PACIFIC

_MOST_REMEMBERED = 50_000
_OTHER_MEASURES = re.compile(r"(ruc|rtd)(award|schedule)?(mw)?|.*(price|lmp|cost|usd).*")
_FIVE_MINUTE_LABEL = re.compile(r"(?<!\d)5min|fivemin")


class Parsed(dict[str, Any]):
    """A column's values by their text. Most cells repeat, so each text is parsed once."""

    __slots__ = ("column", "style")

    def __init__(self, column: Column, style: Style) -> None:
        self.column, self.style = column, style

    def __missing__(self, cell: str) -> Any:
        value = self.column.read(cell, self.style)
        if len(self) < _MOST_REMEMBERED:
            self[cell] = value
        return value


@dataclass(frozen=True, eq=False)
class Plan:
    """How to read the rows that share a measure, a unit and a zone. Most tables need one."""

    places: dict[str, int]
    parsers: dict[str, Parsed]  # For every column of the layout, in its order.
    pick: Callable[[Sequence[str]], Sequence[str]]  # A row's cells, in that order.
    stated: frozenset[str]  # The columns that these rows have, or that their sender gives.
    units: dict[str, str]  # MW or MWh, for each quantity as the table has it.
    measure: str  # What the value column holds, in a long table.
    hour_zone: tzinfo
    time_zone: tzinfo

    def value(self, cells: Sequence[str], column: str) -> Any:
        return self.parsers[column][cells[self.places[column]] if column in self.places else ""]


class Source:
    def __init__(
        self, table: Table, header: Header, options: Options, titles: Sequence[str] = ()
    ) -> None:
        self.is_wide = bool(header.hours_across)
        self.assumes_measure = self.is_wide and not wide.names_its_measures(header)
        if self.is_wide:
            table = wide.ByHour(table, header, options.hours)
            header = table.long_header
        header.check()
        self.table, self.header, self.options = table, header, options
        self.layout, self.places, self.width = header.layout, header.places, len(header.labels)
        self.has_short_rows = False
        self.notes: dict[str, None] = {}
        self.qualifiers = [c.name for c in (MEASURE, UNIT, ZONE) if c.name in self.places]
        self._declared = declared_in(titles, bases=[c.unit for c in self.layout.quantities])
        self._plans: dict[tuple[str, ...], Plan | None] = {}
        self._periods: dict[tuple[Any, ...], tuple[When, Period]] = {}
        self._when_columns = [name for name in When._fields if name in self.places]
        if self.layout.timing and self.layout.timing.grid == HOUR:
            # A kind that is timed by the hour reads its own intervals.
            self._when_columns = [name for name in self._when_columns if name != "interval"]

    def body(self) -> Iterator[NumberedRow]:
        return dropwhile(lambda row: row[0] <= self.header.number, self.table.rows())

    def label(self, column: str) -> str:
        """A column's name as the file has it."""
        if column in self.places:
            return self.header.labels[self.places[column]]
        is_long = column in self.layout.measures and VALUE.name in self.places
        return self.label(VALUE.name) if is_long and not self.is_wide else column

    def cell(self, cells: Sequence[str], column: str) -> str:
        if column not in self.places and column in self.layout.measures:
            column = VALUE.name
        return cells[self.places[column]] if column in self.places else ""

    def problem(self, number: int, column: str, cause: str) -> str:
        return within(self.table.part, f"row {number}, column {self.label(column)}: {cause}")

    def plan_for(self, cells: Sequence[str]) -> Plan | None:
        """``None`` is for a row of another measure, such as a price among MW."""
        key = tuple(cells[self.places[name]] for name in self.qualifiers)
        if key not in self._plans:
            self._plans[key] = self._plan(dict(zip(self.qualifiers, key, strict=True)))
        return self._plans[key]

    @cached_property
    def has_periods(self) -> bool:
        return bool(self.layout.timing) and not set(self._when_columns) <= {"trade_date"}

    def period(self, cells: Sequence[str], plan: Plan) -> tuple[When, Period]:
        assert self.layout.timing
        row_length = self._row_length(cells, plan) if self._leaves_length_open else HOUR
        key = (plan, row_length, *(cells[self.places[name]] for name in self._when_columns))
        if (known := self._periods.get(key)) is None:
            when = self.when(cells, plan)
            conventions = replace(
                self._conventions,
                row_length=row_length,
                hour_zone=plan.hour_zone,
                time_zone=plan.time_zone,
            )
            known = when, periods.period_of(when, conventions, self.layout.timing)
            if len(self._periods) < _MOST_REMEMBERED:
                self._periods[key] = known
        return known

    def when(self, cells: Sequence[str], plan: Plan) -> When:
        names = {"trade_date", *self._when_columns}
        return When(**{name: plan.value(cells, name) for name in names})

    def _plan(self, qualifiers: dict[str, str]) -> Plan | None:
        unit = UNIT.read(qualifiers.get(UNIT.name, ""), Style())
        zone = ZONE.read(qualifiers.get(ZONE.name, ""), Style())
        places, measure = dict(self.places), ""
        if VALUE.name in places:
            named = qualifiers.get(MEASURE.name, "").strip(PADDING)
            if (unit and unit.is_money) or _OTHER_MEASURES.fullmatch(loosely(named)):
                self.notes[f"passed over the rows of {named[:60]!r}, which is no measure"] = None
                return None
            measure = self._measure(named)
            places[measure] = places[VALUE.name]
            unit = unit or read_label(named).unit

        parsers, stated_units = {}, {}
        for column in self.layout.columns:
            own_unit = self._unit(column, places, unit)
            stated_units[column.name] = own_unit.base
            style = Style(
                self.table.decimal_mark,
                zone=self._zone([column.name], zone) if column.unit == units.TIME else None,
                scale=own_unit.scale,
            )
            parsers[column.name] = self._parser(column, style, is_present=column.name in places)

        anywhere = min(places.values())  # An absent column is asked about some cell, to no effect.
        pick = itemgetter(*(places.get(column.name, anywhere) for column in self.layout.columns))
        stated = frozenset(name for name in parsers if name in places or name in self.header.given)
        # Beside times, a zone is theirs alone: trade dates and hours ending stay Pacific.
        has_times = "start" in places or "stop" in places
        hour_zone = self._zone([*placing.HOUR_COLUMNS, "trade_date"], zone, is_own=not has_times)
        time_zone = self._zone(["start", "stop"], zone)
        return Plan(places, parsers, pick, stated, stated_units, measure, hour_zone, time_zone)

    def _measure(self, named: str) -> str:
        is_open = not named or placing.OPEN_MARKET.fullmatch(loosely(named))
        measure = self.layout.measure_named(
            self.header.given.get("market", "") if is_open else named
        )
        if measure and measure not in self.places:
            return measure
        others = [name for name in self.layout.measures if name not in self.places]
        if named and is_open:
            raise CellError(MEASURE.name, f"one market: {misnamed.which_market(self.header)}")
        raise CellError(MEASURE.name, f"one of {', '.join(others)}")

    def _unit(self, column: Column, places: dict[str, int], of_row: Unit | None) -> Unit:
        """A column of units outranks the header. Either may be about some other column."""
        if column.name in places:
            for unit in (of_row, self.header.meanings[places[column.name]].unit):
                if unit and unit.converts_to(column.unit):
                    return unit
            if (unit := self._declared.unit) and unit.converts_to(column.unit):
                if unit != Unit(column.unit):
                    self.notes[f"read {column.name} in {unit.spelling}, as a title says"] = None
                return unit
        return Unit(column.unit)

    def _zone(self, columns: list[str], of_row: tzinfo | None, *, is_own: bool = True) -> tzinfo:
        """The zone in one of these columns' labels, else the row's, the sender's or a title's."""
        labelled = (self.header.meanings[self.places[c]].zone for c in columns if c in self.places)
        zone = next(filter(None, labelled), of_row if is_own else None)
        given = zones.zone(self.options.zone, Style()) if self.options.zone and is_own else None
        if is_own and not (zone or given) and (zone := self._declared.zone):
            self.notes["read its times in the zone that a title gives"] = None
        if zone == zones.PACIFIC_STANDARD:
            # People often write PST for Pacific time in any season, so their word outranks it.
            if given:
                return given
            self.notes["read PST as UTC-8 all year. For prevailing time, give the zone PPT"] = None
        return zone or given or PACIFIC

    def _parser(self, column: Column, style: Style, *, is_present: bool) -> Parsed:
        if text := self.header.given.get(column.name):
            try:
                column = replace(column, optional=True, default=column.read(text, Style()))
            except CellError as error:
                cause = f"{found(text)}; expected {error.expected}"
                raise FileError(f"the {column.name} given for it: {cause}") from error
        if not is_present:
            default = column.default
            return Parsed(replace(column, optional=True, parse=lambda cell, style: default), style)
        if column.name == self.layout.only:  # A blank must not make the row vanish.
            column = replace(column, optional=False)
        return Parsed(column, style)

    @cached_property
    def _leaves_length_open(self) -> bool:
        """Whether rows give a start, a stop or a minute, and nothing says how long they last."""
        return "minute" in self.places or ("start" in self.places) != ("stop" in self.places)

    def _row_length(self, cells: Sequence[str], plan: Plan) -> timedelta:
        assert self.layout.timing
        if self.options.minutes:
            return timedelta(minutes=self.options.minutes)
        timing, measures = self.layout.timing, plan.stated.intersection(self.layout.measures)
        length = self._survey.row_length(
            self._series(cells, plan),
            is_sparse=timing.is_sparse,
            is_by_quarter=bool(measures) and measures <= set(timing.by_quarter),
        )
        if length == HOUR and self.places.keys().isdisjoint(placing.HOUR_COLUMNS):
            self.notes["took rows that start on the hour, with no end, to last the hour"] = None
        return length

    def _series(self, cells: Sequence[str], plan: Plan) -> Series:
        return (plan.measure, *(self.cell(cells, name) for name in self.layout.key))

    @cached_property
    def _conventions(self) -> Conventions:
        flag_label = loosely(self.label("repeated_hour"))
        may_mean_daylight = "repeated_hour" in self.places and not re.search("rep|dup", flag_label)
        return Conventions(
            numbering=self.options.hours or Numbering.ENDING,
            interval_length=self._interval_length(),
            minutes_end="minute" in self.places
            and (self._survey.minutes_end or "end" in loosely(self.label("minute"))),
            flag_means_daylight=may_mean_daylight and self._survey.flag_means_daylight,
        )

    def _interval_length(self) -> timedelta:
        assert self.layout.timing
        if "interval" not in self._when_columns or self.layout.timing.grid != FIVE_MINUTES:
            return INTERVAL
        if self.options.minutes and "minute" not in self.places:
            return min(INTERVAL, timedelta(minutes=self.options.minutes))
        if _FIVE_MINUTE_LABEL.search(loosely(self.label("interval"))):
            return FIVE_MINUTES
        has_hour = not self.places.keys().isdisjoint([*placing.HOUR_COLUMNS, "start", "stop"])
        return self._survey.interval_length(counts_through_the_day=not has_hour)

    @cached_property
    def _survey(self) -> Survey:
        return Survey.of(self._readable_times())

    def _readable_times(self) -> Iterator[tuple[Series, When]]:
        """Rows that cannot be read are left for the reader, which says why."""
        for _, cells in self.body():
            padded = [*cells, *[""] * (self.width - len(cells))]
            with suppress(CellError, OtherRowError):
                if plan := self.plan_for(padded):
                    yield self._series(padded, plan), self.when(padded, plan)
