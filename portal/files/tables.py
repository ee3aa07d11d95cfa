"""Read a table's rows by column name, and say exactly where a problem lies."""

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import Any

from portal.files.cells import DateOrder, Parser, Style
from portal.files.documents import HEADER_WITHIN_ROWS, Csv, Table
from portal.files.errors import FileError, Problems, found

_PADDING = " \t\r\n\xa0\u200b\ufeff"


@dataclass(frozen=True)
class Column:
    name: str
    parse: Parser
    optional: bool = False
    default: Any = None
    aliases: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.aliases)


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # As a spreadsheet shows it.
    values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


class CellError(Exception):
    """Raised while a row is being interpreted, to refuse one of its cells."""

    def __init__(self, column: str, expected: str) -> None:
        self.column = column
        self.expected = expected


def resemblance(table: Table, columns: Sequence[Column]) -> float:
    """From 0 to 1, the share of the required columns that the table's header has."""
    required = [column for column in columns if not column.optional]
    _, header = _header(table, columns)
    return sum(any(name in header for name in c.names) for c in required) / len(required)


def header_of(table: Table, columns: Sequence[Column]) -> list[str]:
    return _header(table, columns)[1]


class Reader:
    """Reads one table. Problems gather, and ``finish`` refuses the table if there were any."""

    def __init__(
        self, table: Table, columns: Sequence[Column], *, date_order: DateOrder | None = None
    ) -> None:
        self._table = table
        self._columns = columns
        self._header_row, self._header = _header(table, columns)
        self._places = self._locate_columns()
        self._problems = Problems()
        self._first_rows: dict[Hashable, int] = {}
        self.keyed: dict[Any, Any] = {}

        style = Style.shown_by(
            {cell.strip(_PADDING) for row in table.grid() for cell in row},
            may_use_decimal_comma=isinstance(table, Csv) and table.delimiter != ",",
        )
        self._style = replace(style, date_order=date_order or style.date_order)

    def each(self, interpret: Callable[[Row], object], *, only: tuple[str, str] | None = None) -> None:
        """Pass on each row that parses. ``only`` skips rows that lack a (column, text) pair."""
        parsers = [
            (c.name, self._places[c.name], cache(partial(self._parse, c)))
            for c in self._columns
            if c.name in self._places
        ]
        defaults = {c.name: c.default for c in self._columns if c.name not in self._places}
        wanted_at = self._places.get(only[0]) if only else None
        for number, cells in self._body():
            if only and wanted_at is not None and cells[wanted_at].strip().upper() != only[1]:
                continue
            try:
                values = {name: parse(cells[place]) for name, place, parse in parsers}
                interpret(Row(number, values | defaults))
            except CellError as error:
                place = self._places.get(error.column)
                cell = "" if place is None else cells[place].strip(_PADDING)
                self.refuse(number, error.column, f"{found(cell)}; expected {error.expected}")

    def keep(self, row: Row, keys: Iterable[Hashable], value: Any, *, names: Sequence[str]) -> None:
        """Put a tuple of the named values in ``keyed``, unless an earlier row gave another."""
        for key in keys:
            earlier = self.keyed.setdefault(key, value)
            first_row = self._first_rows.setdefault(key, row.number)
            if earlier != value:
                name = next(n for n, a, b in zip(names, earlier, value, strict=True) if a != b)
                raise CellError(name, f"the same value as row {first_row}, which has the same key")

    def row_of(self, key: Hashable) -> int:
        return self._first_rows[key]

    def refuse(self, number: int, column: str, cause: str) -> None:
        label = self._header[self._places[column]] if column in self._places else column
        self._problems.add(f"row {number}, column {label}: {cause}")

    def finish(self) -> None:
        self._problems.raise_if_any()

    def _parse(self, column: Column, cell: str) -> Any:
        cell = cell.strip(_PADDING)
        if not cell:
            if column.optional:
                return column.default
            raise CellError(column.name, "a value")
        try:
            return column.parse(cell, self._style)
        except ValueError as error:
            raise CellError(column.name, str(error)) from error

    def _body(self) -> Iterator[tuple[int, Sequence[str]]]:
        width = len(self._header)
        rows = islice(enumerate(self._table.grid(), start=1), self._header_row, None)
        for number, cells in rows:
            if not "".join(cells).strip(_PADDING):
                continue
            # A short row may have been cut off, and a long one shifted by a stray delimiter.
            if len(cells) < width or any(cell.strip(_PADDING) for cell in cells[width:]):
                self._problems.add(
                    f"row {number}: found {len(cells)} cells; expected {width}, as in the header"
                )
            else:
                yield number, cells

    def _locate_columns(self) -> dict[str, int]:
        known = {name for column in self._columns for name in column.names}
        strangers = [name for name in self._header if name not in known]
        places: dict[str, int] = {}
        problems = []
        for column in self._columns:
            name = next((name for name in column.names if name in self._header), None)
            # Other columns are ignored, but a misspelt one would silently lose its values.
            near = difflib.get_close_matches(column.name, strangers, n=1, cutoff=0.8)
            if name and self._header.count(name) > 1:
                problems.append(f"column {name}: it appears twice; expected it once")
            elif name:
                places[column.name] = self._header.index(name)
            elif near:
                problems.append(f"column {near[0]}: no such column; expected {column.name}")
            elif not column.optional:
                problems.append(f"column {column.name}: it is missing from the header")
        if problems:
            raise FileError(*(f"row {self._header_row}, {problem}" for problem in problems))
        return places


def _header(table: Table, columns: Sequence[Column]) -> tuple[int, list[str]]:
    """The number and names of the row most like a header. A title may sit above it."""
    known = {name for column in columns for name in column.names}
    rows = enumerate(islice(table.grid(), HEADER_WITHIN_ROWS), start=1)
    candidates = ((number, [_column_name(cell) for cell in cells]) for number, cells in rows)
    number, names = max(candidates, key=lambda c: len(known.intersection(c[1])), default=(1, []))
    while names and not names[-1]:
        names.pop()
    return number, names


def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")
