"""The one table reader. It reads rows by column name, and says exactly where a problem lies."""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import dropwhile
from operator import getitem, itemgetter
from typing import Any

from portal import markettime
from portal.files import extras, wide
from portal.files.cells import Style, loosely
from portal.files.errors import CellError, Problems, found, inside, within
from portal.files.formats import Table
from portal.files.layouts import PADDING, Column, Header, HeaderMap, Layout

_REPORT_EVERY = 50_000


@dataclass(frozen=True, slots=True)
class Row:
    values: dict[str, Any]
    number: int
    source: "_Source"

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


class _Parsed(dict[str, Any]):
    """A column's values by their text. Most cells repeat, so each text is parsed once."""

    __slots__ = ("column", "style")

    def __init__(self, column: Column, style: Style) -> None:
        self.column, self.style = column, style

    def __missing__(self, cell: str) -> Any:
        value = self.column.read(cell, self.style)
        if len(self) < 50_000:
            self[cell] = value
        return value


class _Source:
    """One table, with its columns found."""

    def __init__(self, table: Table, layout: Layout, mapping: HeaderMap) -> None:
        header = Header.of(table, layout, mapping)
        if wide.hour_places(header):
            table = wide.ByHour(table, header)
            header = Header.of(table, layout, mapping)
        header.check()
        self.table, self.header, self.places = table, header, header.places
        self.width = len(header.labels)
        self.has_short_rows = False
        self.parsed = {column.name: self._values_of(column) for column in layout.columns}

    def _values_of(self, column: Column) -> _Parsed:
        if column.name not in self.places:  # It gives its default, whatever cell it is asked about.
            return _Parsed(replace(column, parse=lambda cell, style: column.default), Style())
        if column.name == self.header.layout.only:  # A blank must not make the row vanish.
            column = replace(column, optional=False)
        in_utc = bool(re.search("(?i)gmt|utc", self.label(column.name)))
        return _Parsed(column, Style(self.table.decimal_mark, in_utc))

    def label(self, column: str) -> str:
        return self.header.labels[self.places[column]] if column in self.places else column

    def cell(self, cells: Sequence[str], column: str) -> str:
        return cells[self.places[column]] if column in self.places else ""

    def value(self, cells: Sequence[str], column: str) -> Any:
        return self.parsed[column][self.cell(cells, column)]


class Reader:
    """Reads a file's tables of one kind. Problems gather until ``finish`` refuses the file."""

    def __init__(
        self,
        tables: Sequence[Table],
        layout: Layout,
        *,
        mapping: HeaderMap | None = None,
        progress: Callable[[int], object] = lambda rows: None,
    ) -> None:
        self.layout = layout
        self.notes: list[str] = []
        self.keyed: dict[Any, Any] = {}
        self.first_rows: dict[Any, Row] = {}
        self.number = 0  # Of the row being read.
        self._cells: Sequence[str] = ()
        self._progress = progress
        self._problems = Problems()
        self._sources = []
        for table in tables:
            with inside(table.part):
                self._sources.append(_Source(table, layout, mapping or {}))

    def values(self) -> Iterator[list[Any]]:
        """The values of each row that parses, in the layout's order."""
        for source in self._sources:
            self._source = source
            if source.header.ignored and not self.layout.only:
                self._note(f"ignored the columns {', '.join(source.header.ignored)}")
            with inside(source.table.part):
                yield from self._read(source)

    def each(self, interpret: Callable[[Row], object]) -> None:
        """Pass on each row that parses. ``interpret`` may raise ``CellError``."""
        names = [column.name for column in self.layout.columns]
        for values in self.values():
            try:
                interpret(Row(dict(zip(names, values, strict=True)), self.number, self._source))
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
            if isinstance(source.table, wide.ByHour):
                cell += f" under HE{source.cell(cells, 'hour_ending')}"
            self.refuse(
                Row({}, self.number, source), error.column, f"{cell}; expected {error.expected}"
            )

    def refuse(self, row: Row, column: str, cause: str) -> None:
        problem = f"row {row.number}, column {row.source.label(column)}: {cause}"
        self._problems.add(within(row.source.table.part, problem))

    def finish(self) -> None:
        self._problems.raise_if_any()

    def _read(self, source: _Source) -> Iterator[list[Any]]:
        width, columns = source.width, self.layout.columns
        anywhere = source.places[columns[0].name]  # For absent columns. The first is never one.
        pick = itemgetter(*(source.places.get(column.name, anywhere) for column in columns))
        parsed = list(source.parsed.values())
        only = source.places.get(self.layout.only)
        wanted: dict[str, Any] = source.parsed.get(self.layout.only, {})
        body = dropwhile(lambda row: row[0] <= source.header.number, source.table.rows())
        for number, cells in body:
            self.number, self._cells = number, cells
            if not number % _REPORT_EVERY:
                self._progress(number)
            if len(cells) != width and not (cells := self._fit(cells)):
                continue
            try:
                if only is None or wanted[cells[only]]:
                    yield list(map(getitem, parsed, pick(cells)))
            except CellError:
                self._reject_every_bad_cell(cells)

    def _reject_every_bad_cell(self, cells: Sequence[str]) -> None:
        if self._is_skipped(cells):
            return
        for name in self._source.places:
            try:
                self._source.value(cells, name)
            except CellError as error:
                self.reject(error)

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
        source = self._source
        filled = extras.filled(cells)
        if not filled or list(map(loosely, cells)) == list(map(loosely, source.header.labels)):
            return True
        required = (column.name for column in self.layout.columns if not column.optional)
        has_gap = any(not source.cell(cells, name).strip(PADDING) for name in required)
        measured = extras.filled([source.cell(cells, name) for name in self.layout.measures])
        if extras.is_units(cells):
            self._note(f"skipped row {self.number}, which holds units")
        elif has_gap and (extras.is_headed_total(cells) or len(measured) == len(filled)):
            self._note(f"skipped row {self.number}, which holds totals")
        elif extras.is_placeholder(cells):
            self._note(f"skipped row {self.number}: {filled[0][:60]!r}")
        elif hour := self._empty_missing_hour(cells):
            self._note(f"skipped {hour} in row {self.number}: that day has no such hour")
        else:
            return False
        return True

    def _empty_missing_hour(self, cells: Sequence[str]) -> str:
        source = self._source
        if self.layout.measures:
            with suppress(CellError):
                day, hour = source.value(cells, "trade_date"), source.value(cells, "hour_ending")
                given = (m for m in self.layout.measures if source.cell(cells, m).strip(PADDING))
                if hour not in markettime.hours(day) and all(
                    source.value(cells, measure) in (0, "0") for measure in given
                ):
                    return f"HE{hour} of {day}"
        return ""

    def _note(self, note: str) -> None:
        self.notes.append(within(self._source.table.part, note))


def check_same(
    earlier: Sequence[object], later: Sequence[object], names: Sequence[str], *, first_row: int
) -> None:
    for name, one, other in zip(names, earlier, later, strict=True):
        if one != other:
            raise CellError(name, f"the same value as row {first_row}, which has the same key")
