"""A table's columns, and its header as people write it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from portal.files import headings, hours, misnamed, placing, units, zones
from portal.files.cells import Parser, Style, loosely
from portal.files.errors import CellError, FileError
from portal.files.formats import FileTable, NumberedRow
from portal.files.labels import Label, read_label
from portal.files.periods import Timing

# Spreadsheets and old programs leave these invisible characters around a value.
PADDING = " \t\r\n\xa0\u200b\ufeff\x1a"

# This maps a header, written loosely, to the name of a column. An empty name means to ignore it.
HeaderMap = Mapping[str, str]


@dataclass(frozen=True)
class Column:
    """One column that a kind of table may have, and how to recognise and parse it."""

    name: str
    parse: Parser
    optional: bool = False  # It may be absent, and its cells may be blank.
    default: Any = None
    aliases: str = ""  # These synonyms are separated by spaces, with the most trusted first.
    # If the column is absent, an unknown header that matches this pattern was probably meant for
    # it. The file is then refused, so that its values are not silently lost.
    hint: str = ""
    verbatim: bool = False  # Spaces around a value are kept.
    about: str = ""  # The template describes the column with this.
    unit: str = ""  # This is one of those in ``units``. A table may use any that converts to it.
    instead: str = ""  # Any one of these columns, separated by spaces, lets this one be absent.
    kept: bool = False  # A record needs it, but it may be absent if a value is already stored.
    # A variant is only another way to say what other columns do. Templates leave it out, and an
    # unknown header is not taken for a misspelling of it.
    is_variant: bool = False
    told_by: str = ""  # A column of any name is this one if its cells all match this pattern.
    # This is a shortcut for numbers that seldom repeat, and so gain nothing from a cache. ``parse``
    # must return a cell that matches it unchanged, given a decimal point and the column's own unit.
    needs_no_parsing: re.Pattern[str] | None = None

    @cached_property
    def names(self) -> list[str]:
        """Its name and then its aliases, written loosely."""
        return [loosely(name) for name in (self.name, *self.aliases.split())]

    @property
    def holds_energy(self) -> bool:
        return self.unit in (units.MW, units.MWH)

    def read(self, cell: str, style: Style) -> Any:
        """Parse a cell, or raise ``CellError``."""
        text = cell if self.verbatim else cell.strip(PADDING).replace("\xa0", " ")
        if not text:
            if self.optional:
                return self.default
            raise CellError(self.name, "a value")
        try:
            return self.parse(text, style)
        except ValueError as error:
            raise CellError(self.name, str(error)) from error

    def name_in(self, label: Label) -> str:
        """Return which of its names a label is, with or without a unit or zone, or "" if none."""
        if label.is_money and self.holds_energy:
            return ""  # "DA ($)" is a price, though it is spelled like "DA".
        if label.name in self.names:
            return label.name
        stem = loosely(label.stem)
        if stem not in self.names:
            return ""
        # What follows the stem is a unit or a zone, and must suit what the column holds.
        suits = label.unit.converts_to(self.unit) if label.unit else self.unit == units.TIME
        return stem if suits else ""


def _as_written(cell: str, style: Style) -> str:
    return cell


# These four are the *qualifiers*: columns that say how to read a row's other cells.
MEASURE = Column(
    "measure",
    _as_written,
    is_variant=True,
    about="In a table with a row for each measure: which of the columns above the row's value is.",
)
VALUE = Column(
    "value",
    _as_written,
    aliases="mw mwh kw kwh quantity qty volume",
    unit=units.MW,
    is_variant=True,
    about="A number that the row's measure, or the file's market, names.",
)
UNIT = Column(
    "unit_of_measure",
    units.unit,
    optional=True,
    aliases="uom units currency",
    about="The unit of the row's numbers.",
)
ZONE = Column(
    "time_zone", zones.zone, optional=True, aliases="tz", about="The zone of the row's times."
)


class RiskyExtras(NamedTuple):
    """Unknown columns of numbers that would change the result, and so may not be passed over."""

    pattern: str  # Their headers match this.
    reason: str  # The refusal ends with this.


class HourLabel(NamedTuple):
    """What a label such as ``DA HE7`` says, in a table whose hours run across."""

    measure: str  # Both are as written. The measure is blank in a label such as ``HE7``.
    hour: str


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table, and what the reader may assume about its rows."""

    columns: Sequence[Column]
    # These columns hold the table's numbers, the main one first. With any, hours may run across.
    measures: Sequence[str] = ()
    only: str = ""  # This column's parser says whether a row is wanted at all.
    timing: Timing | None = None  # It is set if each row is for a period.
    key: Sequence[str] = ()  # These columns and the period tell one row from another.
    telling: Sequence[str] = ()  # These columns show the kind of a table that has no measure.
    usual_extras: str = ""  # Headers that match this pattern are known to hold nothing of use.
    risky_extras: RiskyExtras | None = None

    def __getitem__(self, name: str) -> Column:
        return self._by_name[name]

    @cached_property
    def qualifiers(self) -> list[Column]:
        """The columns that say how to read a row's other cells."""
        qualifiers = []
        if len(self.measures) > 1:
            qualifiers += [MEASURE, VALUE]
        if self.quantities:
            qualifiers.append(UNIT)
        if self.has_times:
            qualifiers.append(ZONE)
        return qualifiers

    @cached_property
    def quantities(self) -> list[Column]:
        """The columns that have a unit."""
        return [column for column in self.columns if column.unit not in ("", units.TIME)]

    @cached_property
    def has_times(self) -> bool:
        return bool(self.measures) or any(column.unit == units.TIME for column in self.columns)

    @property
    def main_measure(self) -> Column:
        return self[self.measures[0]]

    @cached_property
    def is_by_market(self) -> bool:
        """Whether its measures are markets' results, so that a bare "MW" could be any of them."""
        return bool(self.measures) and self.main_measure.optional

    @cached_property
    def known(self) -> set[str]:
        """Every name and alias of its columns, written loosely."""
        return {name for column in self.columns for name in column.names}

    def known_with(self, mapping: HeaderMap) -> set[str]:
        """The known names, and the headers that the sender has mapped to a column."""
        return self.known | {name for name, column in mapping.items() if column}

    def named(self, label: Label) -> list[Column]:
        """The columns and qualifiers that a label may be."""
        by_name = self._by_alias.get(label.name, [])
        by_stem = self._by_alias.get(loosely(label.stem), [])
        return [column for column in by_name + by_stem if column.name_in(label)]

    def measure_named(self, text: str) -> str:
        """Return the measure that a cell or a label names, or "" if it names none."""
        for column in self.named(read_label(text)):
            if column.name in self.measures:
                return column.name
        return ""

    def hour_named(self, text: str) -> HourLabel | None:
        """Read a label such as ``HE7`` or ``DA HE7 (MW)``. Any other gives ``None``."""
        if not self.measures:
            return None
        label = read_label(text)
        if label.is_money and self.main_measure.holds_energy:
            return None
        if hours.single(label.stem) is not None:
            return HourLabel(measure="", hour=label.stem)
        # The measure may come before the hour or after it, and either may be several words.
        for gap in re.finditer(r"[\s_]+", label.stem):
            before, after = label.stem[: gap.start()], label.stem[gap.end() :]
            for reading in (HourLabel(before, after), HourLabel(after, before)):
                if self.measure_named(reading.measure) and hours.single(reading.hour) is not None:
                    return reading
        return None

    def understands(self, text: str) -> bool:
        return bool(self.named(read_label(text)) or self.hour_named(text))

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.qualifiers, *self.columns)}

    @cached_property
    def _by_alias(self) -> dict[str, list[Column]]:
        index: dict[str, list[Column]] = {}
        for column in (*self.columns, *self.qualifiers):
            for name in column.names:
                index.setdefault(name, []).append(column)
        return index


@dataclass(frozen=True)
class Header:
    """A table's header, read as that of one layout."""

    layout: Layout
    number: int  # This is the number of its last row.
    labels: Sequence[str]  # They are as written, one for each place.
    mapping: HeaderMap = field(default_factory=dict)
    given: Mapping[str, str] = field(default_factory=dict)  # The sender gives these, by column.
    sample: Sequence[Sequence[str]] = ()  # These are the first rows under it.
    height: int = 1  # It takes this many rows.

    @classmethod
    def of(
        cls,
        table: FileTable,
        layout: Layout,
        mapping: HeaderMap,
        given: Mapping[str, str] | None = None,
    ) -> "Header":
        """Find the row that has the most known names. Titles may sit above it."""
        known_names = layout.known_with(mapping)
        known_count_by_row = {
            number: len(known_names.intersection(map(loosely, cells)))
            for number, cells in table.head
        }
        number = max(known_count_by_row, key=known_count_by_row.__getitem__, default=1)
        return cls.at(number, table.head, layout, mapping, given or {})

    @classmethod
    def at(
        cls,
        number: int,
        rows: Sequence[NumberedRow],
        layout: Layout,
        mapping: HeaderMap,
        given: Mapping[str, str],
    ) -> "Header":
        """Read the header in one of these rows, with the row above or below if it belongs."""
        cells_by_row = dict(rows)
        above = [cell.strip() for cell in cells_by_row.get(number - 1, ())]
        labels = [cell.strip() for cell in cells_by_row.get(number, ())]
        below = [cell.strip() for cell in cells_by_row.get(number + 1, ())]

        height = 1
        if headings.is_grouped_by(above, layout):
            labels = headings.joined(above, labels, layout)
            height += 1
        if labels and headings.continues_below(labels, below, layout):
            labels = headings.joined(labels, below, layout)
            height += 1
            number += 1
        while labels and not labels[-1]:
            labels.pop()
        sample = [cells for row_number, cells in rows if row_number > number]
        return cls(layout, number, labels, mapping, given, sample, height)

    @property
    def first_number(self) -> int:
        """The number of its first row."""
        return self.number - self.height + 1

    def label_at(self, place: int) -> str:
        """Name a column for a message, even if it has no label."""
        return self.labels[place] or f"{place + 1} (no header)"

    @cached_property
    def meanings(self) -> list[Label]:
        """Each label, under the name that it is mapped to. A mapped one keeps its unit."""
        meanings = []
        for label in map(read_label, self.labels):
            if label.name in self.mapping:
                name = self.mapping[label.name]
                label = label._replace(name=loosely(name), stem=name, is_money=False)
            meanings.append(label)
        return meanings

    @cached_property
    def names(self) -> list[str]:
        """Each label, written loosely and after any mapping."""
        return [label.name for label in self.meanings]

    @cached_property
    def places(self) -> dict[str, int]:
        """The index in a row of each column that the table has."""
        return placing.places(self)

    @cached_property
    def strangers(self) -> list[str]:
        """The labels that mean nothing in this layout, and were not mapped to be ignored."""
        return [self.labels[place] for place in self.unknown_places(self.places)]

    @cached_property
    def unread(self) -> list[int]:
        """The place of each column that is not read, for whatever reason."""
        used = set(self.places.values())
        return [place for place in range(len(self.labels)) if place not in used]

    @cached_property
    def ignored(self) -> list[str]:
        """The strangers, and any second name for a column that is already there."""
        return [self.labels[place] for place in self.unread if self.names[place]]

    @cached_property
    def missing(self) -> list[Column]:
        """The columns that a record needs, and that nothing here gives or stands in for."""
        present = {*self.places, *self.given}
        if self.hours_across or placing.counts_intervals_through_the_day(self):
            present.add("hour_ending")
        if self.layout.measures and (VALUE.name in present or self.hours_across):
            present.add(self.layout.measures[0])
        return [
            column
            for column in self.layout.columns
            if not column.optional and present.isdisjoint([column.name, *column.instead.split()])
        ]

    @cached_property
    def hours_across(self) -> dict[int, HourLabel]:
        """The columns that are hours, by place. It is empty unless the hours run across."""
        if any(self.names_column(name) for name in placing.HOUR_COLUMNS):
            return {}
        hour_labels = {}
        for place, label in enumerate(self.labels):
            if hour_label := self.layout.hour_named(self.mapping.get(loosely(label), label)):
                hour_labels[place] = hour_label
        return hour_labels

    def names_column(self, name: str) -> bool:
        """Whether any of the labels is a name of this column."""
        for label in self.meanings:
            if any(column.name == name for column in self.layout.named(label)):
                return True
        return False

    def unknown_places(self, placed: Mapping[str, int]) -> list[int]:
        """The places that are still free after these, and whose labels name no column."""
        taken = {*placed.values(), *self.hours_across}
        unknown = []
        for place, label in enumerate(self.meanings):
            if not label.name or place in taken:
                continue
            # A bare "MW" names only the value column, which does not say what it holds.
            if all(column is VALUE for column in self.layout.named(label)):
                unknown.append(place)
        return unknown

    def examples(self, place: int) -> list[str]:
        """The cells of one column in the first rows, but for blanks and the header repeated."""
        cells = (row[place].strip(PADDING) for row in self.sample if place < len(row))
        return [cell for cell in cells if cell and cell != self.labels[place]]

    def misfit(self, table: FileTable, cells: Sequence[str]) -> str:
        """Say why a row has too many cells or too few, or return "" if it can be read."""
        width = len(self.labels)
        if len(cells) > width:
            is_surplus_blank = not "".join(cells[width:]).strip(PADDING)
            fits = is_surplus_blank and table.pads_to(len(cells), header=self.number)
        else:
            fits = len(cells) == width or table.trims_rows
        return "" if fits else f"found {len(cells)} cells; expected {width}, as in the header"

    def check(self) -> None:
        """Raise ``FileError`` if a column is missing, doubled, misspelt or unclear."""
        if problems := list(misnamed.problems(self)):
            raise FileError(*(f"row {self.number}, {problem}" for problem in problems))
