"""The one table reader. It reads rows by column name, and says exactly where a problem lies."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from operator import getitem
from typing import Any, NamedTuple

from portal import exact, markettime
from portal.exact import Fraction
from portal.files import blocks, extras, units
from portal.files.cells import loosely
from portal.files.clockchange import ClockChangeWatch
from portal.files.errors import CellError, OtherRowError, Problems, found, inside, within
from portal.files.formats import Table
from portal.files.layouts import PADDING, VALUE, Header, HeaderMap, Layout
from portal.files.options import NO_OPTIONS, Numbering, Options
from portal.files.periods import Period
from portal.files.repeats import OverlapWatch, RepeatWatch
from portal.files.sources import Plan, Source
from portal.files.workbooks import Worksheet

_REPORT_EVERY = 50_000


class RowOrigin(NamedTuple):
    """Where a record came from, for a problem that shows only after the table has been read."""

    source: Source
    number: int

    @property
    def name(self) -> str:
        return within(self.source.table.part, f"row {self.number}")

    def problem(self, column: str, cause: str) -> str:
        return self.source.problem(self.number, column, cause)


@dataclass(frozen=True, slots=True)
class Row:
    values: dict[str, Any]  # A column that the row lacks has its default.
    number: int
    source: Source
    plan: Plan | None = None
    period: Period | None = None
    is_gap: bool = False  # Whether it stands for a blank cell under one of the hours across.

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def states(self, name: str) -> bool:
        """Whether the row has this column, even if blank. One that it lacks changes nothing."""
        return self.plan is not None and name in self.plan.stated

    def stated_among(self, names: Iterable[str]) -> list[str]:
        """Those of these columns that the row has, in the order given."""
        stated = self.plan.stated if self.plan else ()
        return [name for name in names if name in stated]

    @property
    def origin(self) -> RowOrigin:
        return RowOrigin(self.source, self.number)

    def quantity(self, name: str) -> Fraction | None:
        """MW or MWh, in the column's own unit, whichever of the two the table has."""
        value: Decimal | None = self.values[name]
        if value is None:
            return None
        assert self.plan
        assert self.period
        size, unit = exact.fraction(value), self.plan.units[name]
        if unit == self.source.layout[name].unit:
            return size
        return size * self.period.hours if unit == units.MW else size / self.period.hours


class Reader:
    """Reads a file's tables of one kind. Problems gather until ``finish`` refuses the file."""

    def __init__(
        self,
        tables: Sequence[Table],
        layout: Layout,
        *,
        mapping: HeaderMap | None = None,
        progress: Callable[[int], object] = lambda rows: None,
        options: Options = NO_OPTIONS,
        problems: Problems | None = None,
    ) -> None:
        self.layout, self.options = layout, options
        self.notes: list[str] = []
        self.warnings: list[str] = []  # The notes that may also explain a refusal.
        self.keyed: dict[Any, Any] = {}
        self.first_rows: dict[Any, Row] = {}
        self.number = 0  # Of the row being read.
        self._cells: Sequence[str] = ()
        self._progress = progress
        self._problems = problems or Problems()
        self._clock_changes = ClockChangeWatch()
        self._overlaps = OverlapWatch()
        self._sources: list[Source] = []
        for table in tables:
            with inside(table.part):
                self._add_sources(table, header_of(table, layout, mapping or {}, options))

    def values(self) -> Iterator[list[Any]]:
        """The values of each row that parses, in the layout's order."""
        for source in self._sources:
            self._source, self._repeats = source, RepeatWatch(source.header)
            self._note_unread_columns()
            with inside(source.table.part):
                yield from self._read(source)
            warnings = list(self._repeats.warnings())
            self.warnings += (within(source.table.part, warning) for warning in warnings)
            for note in (*warnings, *self._repeats.notes(), *source.notes):
                self._note(note)
        self.warnings += self._overlaps.warnings()
        self.notes += [*self._overlaps.warnings(), *self._clock_changes.gaps()]
        if not self.options.hours:
            self.notes += self._clock_changes.doubts()
            for problem in self._clock_changes.problems():
                self._problems.add(problem)

    def each(self, interpret: Callable[[Row], object]) -> None:
        """Pass on each row that parses. ``interpret`` may raise ``CellError``."""
        names = [column.name for column in self.layout.columns]
        for values in self.values():
            try:
                interpret(self._row(dict(zip(names, values, strict=True))))
            except CellError as error:
                self.reject(error)

    def keep(self, row: Row, key: Hashable, value: Any, *, names: Sequence[str]) -> None:
        """Put a tuple of the named values in ``keyed``, unless an earlier row gave another."""
        first = self.first_rows.setdefault(key, row)
        check_same(self.keyed.setdefault(key, value), value, names, first_row=first.number)

    def reject(self, error: CellError) -> None:
        """Refuse a cell of the row being read, unless the row is no data at all."""
        source, cells = self._source, self._cells
        if not self._is_skipped(cells):
            cell = found(source.cell(cells, error.column).strip(PADDING))
            if source.is_wide and error.column in self.layout.measures:
                hour = source.cell(cells, "hour_ending") or source.cell(cells, "hour_beginning")
                cell += f" under {re.sub(r'^(HE)?0*(?=[0-9]+$)', 'HE', hour)}"
            cause = f"{cell}; expected {error.expected}"
            self._problems.add(source.problem(self.number, error.column, cause))

    def refuse(self, row: Row, column: str, cause: str) -> None:
        self._problems.add(row.origin.problem(column, cause))

    def finish(self) -> None:
        self._problems.raise_if_any(because=self.warnings)

    def _add_sources(self, table: Table, header: Header) -> None:
        split = blocks.split(table, header)
        titles = []
        for number, cells in sorted(split.titles):
            if text := " ".join(dict.fromkeys(extras.filled(cells))):
                titles.append(text)
                note = f"passed over row {number}, above a header: {text[:100]!r}"
                self.notes.append(within(table.part, note))
        for rows, own_header in split.tables:
            self._sources.append(Source(rows, own_header, self.options, titles))

    def _row(self, values: dict[str, Any]) -> Row:
        source, plan, period = self._source, self._plan, None
        is_gap = source.is_wide and not self._cells[-1].strip(PADDING)
        if source.has_periods:
            when, period = source.period(self._cells, plan)
            if not is_gap:
                self._clock_changes.see(when, period)
            if self.layout.key and not is_gap:
                key = (period, plan.measure, *(values[name] for name in self.layout.key))
                self._repeats.see(key, self.number, self._cells)
                if len(self._sources) > 1:
                    self._overlaps.see((key, plan.stated), source.table.part)
        return Row(values, self.number, source, plan, period, is_gap)

    def _read(self, source: Source) -> Iterator[list[Any]]:
        width, only = source.width, source.places.get(self.layout.only)
        plan, has_one_plan = None, not source.qualifiers
        for number, cells in source.body():
            self.number, self._cells = number, cells
            if not number % _REPORT_EVERY:
                self._progress(number)
            if len(cells) != width and not (cells := self._fit(cells)):
                continue
            try:
                # A download has a million rows and one plan, which is unpacked only once.
                if plan is None or not has_one_plan:
                    if (plan := source.plan_for(cells)) is None:
                        continue
                    self._plan, pick, parsers = plan, plan.pick, list(plan.parsers.values())
                    is_wanted: dict[str, Any] = plan.parsers.get(self.layout.only, {})
                if only is None or is_wanted[cells[only]]:
                    yield list(map(getitem, parsers, pick(cells)))
            except (CellError, OtherRowError):
                self._reject_every_bad_cell(cells)

    def _reject_every_bad_cell(self, cells: Sequence[str]) -> None:
        if self._is_skipped(cells):
            return
        try:
            plan = self._source.plan_for(cells)
        except CellError as error:
            self.reject(error)
            return
        assert plan is not None
        errors = []
        for name in plan.parsers:
            try:
                plan.value(cells, name)
            except CellError as error:
                errors.append(error)
            except OtherRowError as reason:
                self._source.notes[str(reason)] = None
                return
        for bad_cell in errors:
            self.reject(bad_cell)

    def _fit(self, cells: Sequence[str]) -> Sequence[str]:
        """A row of another width than the header's, made to fit. Empty if it cannot be."""
        source = self._source
        self._cells = fitted = [*cells, *[""] * source.width][: source.width]
        if not extras.filled(cells[source.width :]) and self._is_skipped(fitted):
            return []
        if problem := source.header.misfit(source.table, cells):
            self._problems.add(within(source.table.part, f"row {self.number}: {problem}"))
            return []
        if len(cells) < source.width and not source.has_short_rows:
            source.has_short_rows = True
            self._note(f"read the cells that row {self.number} and others leave out as blank")
        return fitted

    def _is_skipped(self, cells: Sequence[str]) -> bool:
        """Whether a row that does not read as data is one that people and programs add."""
        source, filled = self._source, extras.filled(cells)
        if not filled or list(map(loosely, cells)) == list(map(loosely, source.header.labels)):
            return True
        is_remark = extras.is_title(cells) if source.is_wide else extras.is_remark(cells)
        if extras.is_units(cells) and self._keeps_the_units(cells):
            self._note(f"skipped row {self.number}, which holds units")
        elif self._is_totals(cells):
            self._note(f"skipped row {self.number}, which holds totals")
        elif extras.is_placeholder(cells) or is_remark:
            self._note(f"skipped row {self.number}: {filled[0][:60]!r}")
        elif source.is_wide and not cells[-1].strip(PADDING):
            return True  # The cell under this hour is blank.
        elif hour := self._empty_missing_hour(cells):
            self._note(f"skipped {hour} in row {self.number}: that day has no such hour")
        else:
            return False
        return True

    def _keeps_the_units(self, cells: Sequence[str]) -> bool:
        """Whether a row of units among the data only repeats those that are in use."""
        source = self._source
        for column in self.layout.quantities:
            if column.name in source.places and (
                unit := units.named(source.cell(cells, column.name))
            ):
                in_header = source.header.meanings[source.places[column.name]].unit
                if unit != (in_header or units.Unit(column.unit)):
                    return False
        return True

    def _is_totals(self, cells: Sequence[str]) -> bool:
        source = self._source
        needed = [
            source.cell(cells, column.name).strip(PADDING)
            for column in self.layout.columns
            if not column.optional and column.name in source.places
        ]
        if self.layout.measures and any(map(extras.says_total, needed)):
            return True
        measures = {source.places.get(name) for name in (*self.layout.measures, VALUE.name)}
        has_only_sums = all(p in measures for p, c in enumerate(cells) if c.strip(PADDING))
        return "" in needed and (extras.is_headed_total(cells) or has_only_sums)

    def _empty_missing_hour(self, cells: Sequence[str]) -> str:
        """Forms have a row for every hour, so the spring day's HE3 may be there, blank or 0."""
        source = self._source
        if not source.has_periods:
            return ""
        with suppress(CellError, OtherRowError):
            plan = source.plan_for(cells)
            assert plan is not None
            when = source.when(cells, plan)
            day, hour = when.trade_date, when.hour_ending
            if day is None or not hour or self.options.hours == Numbering.BEGINNING:
                return ""
            numbers = markettime.hours(day)
            in_sequence = self.options.hours == Numbering.SEQUENCE
            number = markettime.REPEATED_HOUR if hour.is_marked else hour
            is_missing = number > len(numbers) if in_sequence else number not in numbers
            measures = [name for name in self.layout.measures if name in plan.places]
            written = (name for name in measures if source.cell(cells, name).strip(PADDING))
            if is_missing and all(plan.value(cells, name) in (0, "0") for name in written):
                self._clock_changes.see(when, None)
                return f"HE{number} of {day}"
        return ""

    def _note_unread_columns(self) -> None:
        source, usual = self._source, self.layout.usual_extras
        header = source.header
        ignored = [
            label for label in header.ignored if not (usual and re.fullmatch(usual, loosely(label)))
        ]
        ignored += (
            f"{place + 1} (no header)"
            for place in header.unread
            if not header.labels[place] and header.examples(place)
        )
        if ignored:
            self._note(f"ignored the columns {', '.join(ignored)}")
        if source.assumes_measure:
            self._note(f"took the hours to hold {self.layout.measures[0]}, as nothing names them")
        if VALUE.name in source.places and not source.qualifiers and "market" in header.given:
            measure = self.layout.measure_named(header.given["market"])
            self._note(
                f"read {'the hours' if source.is_wide else source.label(measure)} as {measure}"
            )

    def _note(self, note: str) -> None:
        self.notes.append(within(self._source.table.part, note))


def header_of(table: Table, layout: Layout, mapping: HeaderMap, options: Options) -> Header:
    """A table's header, with all that its sender says of it."""
    chosen = {loosely(label): column for label, column in options.columns.items()}
    given = dict(options.values)
    # A workbook may have a sheet for each market, each with a column named just "MW".
    if isinstance(table, Worksheet) and layout.is_by_market and layout.measure_named(table.name):
        given["market"] = table.name
    return Header.of(table, layout, {**mapping, **chosen}, given)


def check_same(
    earlier: Sequence[object], later: Sequence[object], names: Sequence[str], *, first_row: int
) -> None:
    for name, one, other in zip(names, earlier, later, strict=True):
        if one != other:
            raise CellError(name, f"the same value as row {first_row}, which has the same key")
