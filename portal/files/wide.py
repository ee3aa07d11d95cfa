"""Tables with the hours across their columns, turned into a row for each hour."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from portal.files import extras
from portal.files.cells import loosely
from portal.files.errors import FileError, found
from portal.files.formats import NumberedRow, Table
from portal.files.layouts import Header

_HOUR = re.compile(r"(?:hourending|hour|he|hr|h)?0?([1-9]|1\d|2[0-5])(?:mwh?)?")
_SUMS = {"total", "totals", "totalmw", "totalmwh", "dailytotal", "grandtotal", "sum"}
_NAMES_A_MEASURE = re.compile(r"measure|type|item|determinant|quantity|category|^bid")


def is_hour(label: str) -> bool:
    return bool(_HOUR.fullmatch(loosely(label)))


def hour_places(header: Header) -> dict[int, int]:
    """The hour ending of each column that is one, by its place. Empty for an ordinary table."""
    if not header.layout.measures or "hour_ending" in header.places:
        return {}
    matches = enumerate(map(_HOUR.fullmatch, header.names))
    return {place: int(match[1]) for place, match in matches if match}


def holds_main_measure(header: Header) -> bool:
    """Whether the hours can only hold the layout's first measure, with no column to say so."""
    main = header.layout[header.layout.measures[0]]
    says_otherwise = any(_NAMES_A_MEASURE.search(loosely(label)) for label in header.strangers)
    return not (main.optional or main.name in header.places or says_otherwise)


def measure_place(table: Table, header: Header) -> int | None:
    """The column that says what each row measures."""
    names = {name for measure in header.layout.measures for name in header.layout[measure].names}
    for number, cells in table.head:
        for place, cell in enumerate(cells if number > header.number else ()):
            is_free = place not in header.places.values() and place not in hour_places(header)
            if is_free and loosely(cell) in names and not extras.is_units(cells):
                return place
    return None


@dataclass
class ByHour(Table):
    """Rows that differ only in what they measure, such as DA MW and HASP MW, become one."""

    table: Table
    header: Header

    def __post_init__(self) -> None:
        self.part, self.decimal_mark = self.table.part, self.table.decimal_mark
        layout = self.header.layout
        self._hours = hour_places(self.header)
        if {"0", "00", "he0", "he00", "h0", "hour0"} & set(self.header.names):
            raise FileError(f"row {self.header.number}: found an hour 0; expected hours ending")
        self._measures = {name: m for m in layout.measures for name in layout[m].names}
        self._measure_place = measure_place(self.table, self.header)
        if self._measure_place is None and not holds_main_measure(self.header):
            raise FileError(
                f"row {self.header.number}: the hours run across, but nothing says what they hold; "
                f"expected a column 'measure' with one of {', '.join(layout.measures)}"
            )
        self._fixed = [
            place
            for place, name in enumerate(self.header.names)
            if place not in self._hours and place != self._measure_place and name not in _SUMS
        ]

    def rows(self) -> Iterator[NumberedRow]:
        labels = self.header.labels
        beside = [m for m in self.header.layout.measures if m not in self.header.places]
        yield self.header.number, [*(labels[p] for p in self._fixed), "hour_ending", *beside]
        merged: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
        for number, cells in self._body():
            if problem := self.header.misfit(self.table, cells):
                raise FileError(f"row {number}: {problem}")
            row = [*cells, *[""] * len(labels)]
            measure = self._measure(number, row)
            for place, hour in self._hours.items():
                if row[place].strip():
                    key = (*(row[p] for p in self._fixed), str(hour))
                    values = merged.setdefault(key, (number, {}))[1]
                    if values.setdefault(measure, row[place]) != row[place]:
                        yield number, [*key, *(row[place] if m == measure else "" for m in beside)]
        for key, (number, values) in merged.items():
            yield number, [*key, *(values.get(measure, "") for measure in beside)]

    def _body(self) -> Iterator[NumberedRow]:
        for number, cells in self.table.rows():
            has_values = extras.filled(cells[min(self._hours) :])
            if number > self.header.number and has_values and not extras.is_units(cells):
                yield number, cells

    def _measure(self, number: int, row: list[str]) -> str:
        measures = self.header.layout.measures
        if self._measure_place is None:
            return measures[0]
        cell = row[self._measure_place]
        if not cell.strip() and extras.is_headed_total(row):
            return measures[0]  # The reader skips it, and says so.
        measure = self._measures.get(loosely(cell))
        if measure is None or measure in self.header.places:
            raise FileError(
                f"row {number}, column {self.header.labels[self._measure_place]}: {found(cell)}; "
                f"expected one of {', '.join(m for m in measures if m not in self.header.places)}"
            )
        return measure
