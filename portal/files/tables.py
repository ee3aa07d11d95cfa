"""The one table reader. It reads rows by column name, and says exactly where a problem lies."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from portal import exact
from portal.exact import Fraction
from portal.files import blocks, extras, skipping, units
from portal.files.cells import loosely
from portal.files.clockchange import ClockChangeWatch
from portal.files.errors import CellError, OtherRowError, Problems, found, inside, within
from portal.files.formats import FileTable
from portal.files.layouts import PADDING, VALUE, Header, HeaderMap, Layout
from portal.files.options import NO_OPTIONS, Options
from portal.files.periods import Period
from portal.files.repeats import OverlapWatch, RepeatWatch
from portal.files.sources import RowPlan, Source
from portal.files.workbooks import Worksheet

_REPORT_EVERY = 50_000  # Progress is reported after this many rows.
# This matches what comes before the number in "7", "07" or "HE07".
_BEFORE_HOUR_NUMBER = re.compile(r"^(HE)?0*(?=[0-9]+$)")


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
    """One row's parsed values, which are reached by column name: ``row["sc"]``."""

    values: dict[str, Any]  # A column that the row lacks has its default.
    number: int
    source: Source
    plan: RowPlan | None = None
    period: Period | None = None
    is_gap: bool = False  # A gap is a blank cell in a table whose hours run across.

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
        """Return a column's value in its own unit, whether the table gives MW or MWh."""
        value: Decimal | None = self.values[name]
        if value is None:
            return None
        assert self.plan
        assert self.period
        quantity = exact.fraction(value)
        written_unit = self.plan.units[name]
        if written_unit == self.source.layout[name].unit:
            return quantity
        if written_unit == units.MW:
            return quantity * self.period.hours
        return quantity / self.period.hours


class Reader:
    """Reads a file's tables of one kind. Problems gather until ``finish`` refuses the file.

    Most loaders call ``each``. ``values`` is quicker, but gives the rows no periods.
    """

    # These three describe the row that is being read, and are set as the reading goes.
    _source: Source
    _plan: RowPlan
    _repeats: RepeatWatch

    def __init__(
        self,
        tables: Sequence[FileTable],
        layout: Layout,
        *,
        mapping: HeaderMap | None = None,
        progress: Callable[[int], object] = lambda rows: None,
        options: Options = NO_OPTIONS,
        problems: Problems | None = None,
    ) -> None:
        self.layout = layout
        self.options = options
        self.notes: list[str] = []
        self.warnings: list[str] = []  # These notes may also explain a refusal.
        self.keyed: dict[Any, Any] = {}  # ``keep`` fills this and ``first_rows``.
        self.first_rows: dict[Any, Row] = {}
        self.number = 0  # This is the number of the row that is being read.
        self._cells: Sequence[str] = ()
        self._progress = progress
        self._problems = problems or Problems()
        self._clock_changes = ClockChangeWatch()
        self._overlaps = OverlapWatch()
        self._sources: list[Source] = []
        for table in tables:
            with inside(table.part):
                self._add_sources(table, header_of(table, layout, mapping or {}, options))

    def each(self, interpret: Callable[[Row], object]) -> None:
        """Call ``interpret`` with each row that parses. It may raise ``CellError``."""
        names = [column.name for column in self.layout.columns]
        for values in self.values():
            try:
                interpret(self._row(dict(zip(names, values, strict=True))))
            except CellError as error:
                self.reject(error)

    def values(self) -> Iterator[list[Any]]:
        """Yield the values of each row that parses, in the order of the layout's columns."""
        for source in self._sources:
            self._source = source
            self._repeats = RepeatWatch(source.header)
            self._note_how_the_header_was_read()
            with inside(source.table.part):
                yield from self._read(source)
            self._note_what_the_table_showed()
        self._note_what_the_file_showed()

    def keep(self, row: Row, key: Hashable, value: Any, *, names: Sequence[str]) -> None:
        """Put a tuple of the named values in ``keyed``, unless an earlier row gave another."""
        first = self.first_rows.setdefault(key, row)
        check_same(self.keyed.setdefault(key, value), value, names, first_row=first.number)

    def reject(self, error: CellError) -> None:
        """Refuse a cell of the row being read, unless the row is no data at all."""
        source, cells = self._source, self._cells
        if self._skip_if_no_data(cells):
            return
        what_was_found = found(source.cell(cells, error.column).strip(PADDING))
        if source.is_wide and error.column in self.layout.measures:
            # The row's number does not say which of its cells is meant, so its hour is named.
            hour = source.cell(cells, "hour_ending") or source.cell(cells, "hour_beginning")
            what_was_found += f" under {_BEFORE_HOUR_NUMBER.sub('HE', hour)}"
        cause = f"{what_was_found}; expected {error.expected}"
        self._problems.add(source.problem(self.number, error.column, cause))

    def refuse(self, row: Row, column: str, cause: str) -> None:
        """Refuse a cell of a row that was read earlier."""
        self._problems.add(row.origin.problem(column, cause))

    def finish(self) -> None:
        """Raise ``FileError`` if any problem was found."""
        self._problems.raise_if_any(because=self.warnings)

    def _add_sources(self, table: FileTable, header: Header) -> None:
        split = blocks.split(table, header)
        titles = []
        for number, cells in sorted(split.titles):
            # A merged title has its text in every cell that it covers.
            title = " ".join(dict.fromkeys(extras.filled(cells)))
            if title:
                titles.append(title)
                note = f"passed over row {number}, above a header: {title[:100]!r}"
                self.notes.append(within(table.part, note))
        for block in split.blocks:
            self._sources.append(Source(block.table, block.header, self.options, titles))

    def _read(self, source: Source) -> Iterator[list[Any]]:
        """Parse a table's rows. A price download has a million, so this loop does very little."""
        filter_column = self.layout.only
        filter_place = source.places.get(filter_column)
        plan = None
        for number, cells in source.body():
            self.number, self._cells = number, cells
            if number % _REPORT_EVERY == 0:
                self._progress(number)
            if len(cells) != source.width:
                cells = self._fit_to_header(cells)
                if not cells:
                    continue
            try:
                if plan is None or source.qualifiers:  # Without any, one plan serves every row.
                    plan = source.plan_for(cells)
                    if plan is None:
                        continue
                    self._plan = plan
                if filter_place is None or plan.parsers[filter_column](cells[filter_place]):
                    yield plan.values(cells)
            except (CellError, OtherRowError):
                self._reject_every_bad_cell(cells)

    def _row(self, values: dict[str, Any]) -> Row:
        """Give the row being read its period, and show it to the watches."""
        source, plan, cells = self._source, self._plan, self._cells
        is_gap = source.is_gap(cells)
        period = None
        if source.has_periods:
            when, period = source.time_of(cells, plan)
            if not is_gap:
                self._clock_changes.see(when, period)
                self._watch_for_repeats(values, period)
        return Row(values, self.number, source, plan, period, is_gap)

    def _watch_for_repeats(self, values: dict[str, Any], period: Period) -> None:
        if not self.layout.key:
            return
        key = (period, self._plan.measure, *[values[name] for name in self.layout.key])
        self._repeats.see(key, self.number, self._cells)
        if len(self._sources) > 1:
            self._overlaps.see((key, self._plan.stated), self._source.table.part)

    def _reject_every_bad_cell(self, cells: Sequence[str]) -> None:
        """Parsing stopped at the row's first bad cell, but the sender should hear of them all."""
        if self._skip_if_no_data(cells):
            return
        try:
            plan = self._source.plan_for(cells)
        except CellError as error:
            self.reject(error)
            return
        assert plan is not None
        errors = []
        for column in plan.parsers:
            try:
                plan.value(cells, column)
            except CellError as error:
                errors.append(error)
            except OtherRowError as reason:
                self._source.note(str(reason))
                return
        for cell_error in errors:
            self.reject(cell_error)

    def _fit_to_header(self, cells: Sequence[str]) -> Sequence[str]:
        """Pad or trim a row to the header's width. Return no cells if it is not to be read."""
        source = self._source
        surplus = cells[source.width :]
        fitted = [*cells[: source.width], *[""] * (source.width - len(cells))]
        self._cells = fitted
        if not extras.filled(surplus) and self._skip_if_no_data(fitted):
            return []
        if problem := source.header.misfit(source.table, cells):
            self._problems.add(within(source.table.part, f"row {self.number}: {problem}"))
            return []
        if len(cells) < source.width and not source.has_short_rows:
            source.has_short_rows = True
            self._note(f"read the cells that row {self.number} and others leave out as blank")
        return fitted

    def _skip_if_no_data(self, cells: Sequence[str]) -> bool:
        """Pass over a row such as a footer, with a note. Return whether this was one."""
        skip = skipping.reason_to_skip(self._source, cells, self.number)
        if skip is None:
            return False
        if skip.note:
            self._note(skip.note)
        if skip.missing_hour is not None:
            self._clock_changes.see(skip.missing_hour, None)
        return True

    def _note_how_the_header_was_read(self) -> None:
        source, header = self._source, self._source.header
        if ignored := _ignored_columns(header):
            self._note(f"ignored the columns {', '.join(ignored)}")
        if source.assumes_measure:
            self._note(f"took the hours to hold {self.layout.measures[0]}, as nothing names them")
        if VALUE.name in source.places and not source.qualifiers and "market" in header.given:
            measure = self.layout.measure_named(header.given["market"])
            what_was_read = "the hours" if source.is_wide else source.label(measure)
            self._note(f"read {what_was_read} as {measure}")

    def _note_what_the_table_showed(self) -> None:
        for warning in self._repeats.warnings():
            self.warnings.append(within(self._source.table.part, warning))
            self._note(warning)
        for note in (*self._repeats.notes(), *self._source.notes):
            self._note(note)

    def _note_what_the_file_showed(self) -> None:
        self.warnings += self._overlaps.warnings()
        self.notes += self._overlaps.warnings()
        self.notes += self._clock_changes.gaps()
        if not self.options.hours:  # Otherwise the sender has said how the hours are numbered.
            self.notes += self._clock_changes.doubts()
            for problem in self._clock_changes.problems():
                self._problems.add(problem)

    def _note(self, note: str) -> None:
        self.notes.append(within(self._source.table.part, note))


def _ignored_columns(header: Header) -> list[str]:
    """Name the columns that are not read, leaving out those that nobody would miss."""
    usual_extras = header.layout.usual_extras
    names = []
    for label in header.ignored:
        if not usual_extras or not re.fullmatch(usual_extras, loosely(label)):
            names.append(label)
    for place in header.unread:
        if not header.labels[place] and header.examples(place):
            names.append(header.label_at(place))
    return names


def header_of(table: FileTable, layout: Layout, mapping: HeaderMap, options: Options) -> Header:
    """Find a table's header, and read it with all that its sender says of it."""
    senders_mapping = {loosely(label): column for label, column in options.columns.items()}
    given = dict(options.values)
    # A workbook may have a sheet for each market, each with a column named just "MW".
    if isinstance(table, Worksheet) and layout.is_by_market and layout.measure_named(table.name):
        given["market"] = table.name
    return Header.of(table, layout, {**mapping, **senders_mapping}, given)


def check_same(
    earlier: Sequence[object], later: Sequence[object], names: Sequence[str], *, first_row: int
) -> None:
    """Raise ``CellError`` for the first column in which two rows with one key differ."""
    for name, earlier_value, later_value in zip(names, earlier, later, strict=True):
        if earlier_value != later_value:
            raise CellError(name, f"the same value as row {first_row}, which has the same key")
