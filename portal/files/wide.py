"""Tables with the hours across their columns, turned into a row for each hour."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from portal.files import extras, hours
from portal.files.cells import loosely
from portal.files.errors import FileError
from portal.files.formats import FileTable, NumberedRow
from portal.files.labels import read_label
from portal.files.layouts import MEASURE, UNIT, VALUE, Header
from portal.files.options import Numbering, how_to_give

# A column with such a label may say what each row's hours hold.
_NAMES_A_MEASURE = re.compile(r"measure|type|item|determinant|quantity|category|^bid|^market$|run$")


def is_hour(label: str) -> bool:
    return hours.single(read_label(label).stem) is not None


def hour_places(header: Header) -> dict[int, int]:
    """The number of each column that is an hour, by its place. An ordinary table has none."""
    return {place: hours.single(label.hour) or 0 for place, label in header.hours_across.items()}


def holds_main_measure(header: Header) -> bool:
    """Whether the hours can only hold the layout's main measure, with no column to say so."""
    main = header.layout.main_measure
    if main.optional or main.name in header.places:
        return False
    for place in header.hours_across:
        unit = header.meanings[place].unit
        if unit and not unit.converts_to(main.unit):
            return False
    for place in header.unknown_places(header.places):
        if _NAMES_A_MEASURE.search(loosely(header.labels[place])):
            measures = {header.layout.measure_named(cell) for cell in header.examples(place)}
            if measures != {main.name}:
                return False
    return True


def measure_place(table: FileTable, header: Header) -> int | None:
    """The column that says what each row measures."""
    return header.places.get(MEASURE.name)


def names_its_measures(header: Header) -> bool:
    """Whether a column, the hours' own labels or the sender says what the hours hold."""
    if MEASURE.name in header.places:
        return True
    if header.hours_across and all(label.measure for label in header.hours_across.values()):
        return True
    return bool(header.layout.measure_named(header.given.get("market", "")))


def value_in(row: Sequence[str]) -> str:
    """The cell that stood under the hour, in a row that ``ByHour`` gave."""
    return row[-1]


@dataclass
class ByHour(FileTable):
    """Each cell under an hour becomes a row: the other cells, the hour, and the value."""

    table: FileTable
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
        # The other cells, such as the SC and the date, are repeated for each hour.
        self._other_places = [
            place for place in range(len(header.labels)) if place not in header.hours_across
        ]
        self._hour_cells_by_place = self._cells_for_each_hour()
        self._first_hour_place = min(header.hours_across)

    @cached_property
    def long_header(self) -> Header:
        """The header of the rows that this table gives."""
        layout = self.header.layout
        has_value_column = len(layout.measures) > 1 and names_its_measures(self.header)
        value_label = VALUE.name if has_value_column else layout.main_measure.name
        added_labels = [*self._hour_cells_by_place[self._first_hour_place], value_label]
        other_labels = [self.header.labels[place] for place in self._other_places]
        # The added columns mean what they say, whatever the sender's own headers are mapped to.
        mapping = {**self.header.mapping, **{loosely(name): name for name in added_labels}}
        return replace(
            self.header,
            labels=[*other_labels, *added_labels],
            mapping=mapping,
            sample=self._sample(),
        )

    def rows(self) -> Iterator[NumberedRow]:
        yield self.header.number, self.long_header.labels
        for number, cells in self.table.rows_after(self.header.number):
            if extras.is_units(cells):
                continue
            if extras.is_title(cells) and not extras.filled(cells[self._first_hour_place :]):
                yield number, self._title_row(cells)
                continue
            if problem := self.header.misfit(self.table, cells):
                raise FileError(f"row {number}: {problem}")
            for place in self._hour_cells_by_place:
                yield number, self._row(cells, place)

    def _row(self, cells: Sequence[str], hour_place: int) -> list[str]:
        padded = [*cells, *[""] * (len(self.header.labels) - len(cells))]
        other_cells = [padded[place] for place in self._other_places]
        hour_cells = self._hour_cells_by_place[hour_place].values()
        return [*other_cells, *hour_cells, padded[hour_place]]

    def _title_row(self, cells: Sequence[str]) -> list[str]:
        """A title is passed on once, and not for each hour, so that the reader can note it."""
        title = extras.filled(cells)[0]
        return [title] + [""] * (len(self.long_header.labels) - 1)

    def _sample(self) -> list[list[str]]:
        """The sample must show every measure, so it has each one's first hour in the first rows."""
        first_place_by_measure = {}
        for place, hour_cells in reversed(self._hour_cells_by_place.items()):
            first_place_by_measure[hour_cells.get(MEASURE.name)] = place
        return [
            self._row(cells, place)
            for cells in self.header.sample
            for place in first_place_by_measure.values()
        ]

    def _cells_for_each_hour(self) -> dict[int, dict[str, str]]:
        """Turn what each hour's label says into cells, by the name of their column."""
        header, hour_column = self.header, self._hour_column()
        has_measures = any(label.measure for label in header.hours_across.values())
        has_units = any(header.meanings[place].unit for place in header.hours_across)
        # The autumn day has 01:00 to 02:00 twice, which is this hour.
        repeatable_number = 1 if hour_column == "hour_beginning" else 2
        measures_with_that_hour = set()

        cells_by_place = {}
        for place, label in header.hours_across.items():
            cells = {hour_column: label.hour}
            hour = hours.single(label.hour)
            if hour is not None and hour == repeatable_number and not hour.is_marked:
                # Two columns for this hour can only be the autumn day's two, in their order.
                if label.measure in measures_with_that_hour:
                    cells[hour_column] += "*"
                measures_with_that_hour.add(label.measure)
            if has_measures:
                cells[MEASURE.name] = label.measure
            if has_units:
                unit = header.meanings[place].unit
                cells[UNIT.name] = unit.spelling if unit else ""
            cells_by_place[place] = cells
        return cells_by_place

    def _hour_column(self) -> str:
        """Decide whether the labels are hours ending or hours beginning."""
        written = [label.hour for label in self.header.hours_across.values()]
        if self.numbering == Numbering.BEGINNING:
            return "hour_beginning"
        if all(loosely(hour).startswith(("hb", "hourbeg")) for hour in written):
            return "hour_beginning"
        if 0 not in hour_places(self.header).values():
            return "hour_ending"
        if all(":" in hour for hour in written):
            return "hour_beginning"  # Clock times that run from 00:00 are the hours' starts.
        raise FileError(
            f"row {self.header.number}: found an hour 0; expected hours ending. "
            f"If these are hours beginning, say so {how_to_give('--hours beginning')}"
        )
