"""Tables with the hours across their columns, turned into a row for each hour."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from portal.files import extras, hours
from portal.files.cells import loosely
from portal.files.errors import FileError
from portal.files.formats import NumberedRow, Table
from portal.files.labels import read_label
from portal.files.layouts import MEASURE, UNIT, VALUE, Header
from portal.files.options import Numbering, how_to_give

_NAMES_A_MEASURE = re.compile(r"measure|type|item|determinant|quantity|category|^bid|^market$|run$")


def is_hour(label: str) -> bool:
    return hours.single(read_label(label).stem) is not None


def hour_places(header: Header) -> dict[int, int]:
    """The number of each column that is an hour, by its place. Empty for an ordinary table."""
    return {place: hours.single(hour) or 0 for place, (_, hour) in header.hours_across.items()}


def holds_main_measure(header: Header) -> bool:
    """Whether the hours can only hold the layout's first measure, with no column to say so."""
    main = header.layout[header.layout.measures[0]]
    says_otherwise = any(
        _NAMES_A_MEASURE.search(loosely(header.labels[place]))
        and {header.layout.measure_named(cell) for cell in header.examples(place)} != {main.name}
        for place in header.unknown_places(header.places)
    )
    hour_units = (header.meanings[place].unit for place in header.hours_across)
    has_other_unit = any(unit and not unit.converts_to(main.unit) for unit in hour_units)
    return not (main.optional or main.name in header.places or says_otherwise or has_other_unit)


def measure_place(table: Table, header: Header) -> int | None:
    """The column that says what each row measures."""
    return header.places.get(MEASURE.name)


def names_its_measures(header: Header) -> bool:
    """Whether a column, the hours' own labels or the sender says what the hours hold."""
    is_in_labels = header.hours_across and all(m for m, _ in header.hours_across.values())
    is_given = header.layout.measure_named(header.given.get("market", ""))
    return bool(MEASURE.name in header.places or is_in_labels or is_given)


@dataclass
class ByHour(Table):
    """Each cell under an hour becomes a row: the other cells, the hour, and the value."""

    table: Table
    header: Header
    numbering: str = ""

    def __post_init__(self) -> None:
        header = self.header
        self.part, self.decimal_mark = self.table.part, self.table.decimal_mark
        if not names_its_measures(header) and not holds_main_measure(header):
            raise FileError(
                f"row {header.number}: the hours run across, but nothing says what they hold; "
                f"expected a column 'measure' with one of {', '.join(header.layout.measures)}. "
                f"For awards, give the market {how_to_give('--market')}"
            )
        self._fixed = [p for p in range(len(header.labels)) if p not in header.hours_across]
        self._hours = self._cells_for_each_hour()

    @cached_property
    def long_header(self) -> Header:
        """The header of the rows that this table gives."""
        layout = self.header.layout
        is_long = len(layout.measures) > 1 and names_its_measures(self.header)
        added = [*next(iter(self._hours.values())), VALUE.name if is_long else layout.measures[0]]
        labels = [self.header.labels[place] for place in self._fixed]
        # The added columns mean what they say, whatever the sender's own headers are mapped to.
        mapping = {**self.header.mapping, **{loosely(name): name for name in added}}
        # The sample must show every measure, so it has the first hour of each of the first rows.
        first_hours = {cells.get(MEASURE.name): p for p, cells in reversed(self._hours.items())}
        sample = [self._row(row, p) for row in self.header.sample for p in first_hours.values()]
        return replace(self.header, labels=[*labels, *added], mapping=mapping, sample=sample)

    def rows(self) -> Iterator[NumberedRow]:
        yield self.header.number, self.long_header.labels
        for number, cells in self.table.rows():
            if number <= self.header.number or extras.is_units(cells):
                continue
            if extras.is_title(cells) and not extras.filled(cells[min(self._hours) :]):
                yield number, [*extras.filled(cells)[:1], *[""] * len(self.long_header.labels[1:])]
            elif problem := self.header.misfit(self.table, cells):
                raise FileError(f"row {number}: {problem}")
            else:
                yield from ((number, self._row(cells, place)) for place in self._hours)

    def _row(self, cells: Sequence[str], place: int) -> list[str]:
        padded = [*cells, *[""] * (len(self.header.labels) - len(cells))]
        return [*(padded[p] for p in self._fixed), *self._hours[place].values(), padded[place]]

    def _cells_for_each_hour(self) -> dict[int, dict[str, str]]:
        """What each hour's label says, as cells by the name of their column."""
        header, hour_column = self.header, self._hour_column()
        has_measures = any(measure for measure, _ in header.hours_across.values())
        has_units = any(header.meanings[place].unit for place in header.hours_across)
        repeatable = 1 if hour_column == "hour_beginning" else 2
        by_place, seen = {}, set()
        for place, (measure, hour) in header.hours_across.items():
            number = hours.single(hour)
            if number is not None and number == repeatable and not number.is_marked:
                # Two columns for this hour can only be the autumn day's two, in their order.
                hour += "*" if measure in seen else ""
                seen.add(measure)
            cells = {hour_column: hour}
            if has_measures:
                cells[MEASURE.name] = measure
            if has_units:
                unit = header.meanings[place].unit
                cells[UNIT.name] = unit.spelling if unit else ""
            by_place[place] = cells
        return by_place

    def _hour_column(self) -> str:
        labels = [loosely(hour) for _, hour in self.header.hours_across.values()]
        has_zero = 0 in hour_places(self.header).values()
        by_the_clock = all(":" in hour for _, hour in self.header.hours_across.values())
        if all(label.startswith(("hb", "hourbeg")) for label in labels):
            return "hour_beginning"
        if self.numbering == Numbering.BEGINNING or (has_zero and by_the_clock):
            return "hour_beginning"
        if has_zero:
            raise FileError(
                f"row {self.header.number}: found an hour 0; expected hours ending. "
                f"If these are hours beginning, say so {how_to_give('--hours beginning')}"
            )
        return "hour_ending"
