"""A table's columns, and its header as people write it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from portal.files import headings, hours, misnamed, placing, units, zones
from portal.files.cells import Parser, Style, loosely
from portal.files.errors import CellError, FileError
from portal.files.formats import NumberedRow, Table
from portal.files.labels import Label, read_label
from portal.files.periods import Timing

PADDING = " \t\r\n\xa0\u200b\ufeff\x1a"

# From a header, written loosely, to the name of a column. An empty name means to ignore it.
HeaderMap = Mapping[str, str]


@dataclass(frozen=True)
class Column:
    name: str
    parse: Parser
    optional: bool = False  # It may be absent, and its cells may be blank.
    default: Any = None
    aliases: str = ""  # Its usual synonyms, separated by spaces, the most trusted first.
    hint: str = ""  # If it is absent, an unknown header that matches this may be meant for it.
    verbatim: bool = False  # Spaces around a value are kept.
    about: str = ""  # What it holds, for its template.
    unit: str = ""  # One of those in ``units``. A table may use any other that converts to it.
    instead: str = ""  # Columns, separated by spaces, any one of which lets it be absent.
    kept: bool = False  # Though a record needs it, it may be absent once it is stored.
    # Whether it is only another way to say what other columns do. Templates leave it out, and an
    # unknown header is not taken for a misspelling of it.
    is_variant: bool = False
    told_by: str = ""  # A column of any name is this one if its cells all match this.

    @cached_property
    def names(self) -> list[str]:
        return [loosely(name) for name in (self.name, *self.aliases.split())]

    def read(self, cell: str, style: Style) -> Any:
        text = cell if self.verbatim else cell.strip(PADDING).replace("\xa0", " ")
        if not text and not self.optional:
            raise CellError(self.name, "a value")
        try:
            return self.parse(text, style) if text else self.default
        except ValueError as error:
            raise CellError(self.name, str(error)) from error

    def name_in(self, label: Label) -> str:
        """Which of its names a label is, with or without a unit or zone. Empty if none."""
        if label.is_money and self.unit in (units.MW, units.MWH):
            return ""  # "DA ($)" is a price, though it is spelled like "DA".
        if label.name in self.names:
            return label.name
        suits = label.unit.converts_to(self.unit) if label.unit else self.unit == units.TIME
        return loosely(label.stem) if suits and loosely(label.stem) in self.names else ""


def _as_written(cell: str, style: Style) -> str:
    return cell


# These say how to read a row's other cells.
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


@dataclass(frozen=True)
class Layout:
    columns: Sequence[Column]
    measures: Sequence[str] = ()  # The columns of values, if hours may run across the table.
    only: str = ""  # A column whose parser says whether the row is wanted at all.
    timing: Timing | None = None  # If each row has a period.
    key: Sequence[str] = ()  # With the period, the columns that tell one row from another.
    telling: Sequence[str] = ()  # Columns that show a table is of this kind, if it has no measure.
    usual_extras: str = ""  # Headers that match this are known to hold nothing of use.
    risky_extras: RiskyExtras | None = None

    def __getitem__(self, name: str) -> Column:
        return self._by_name[name]

    @cached_property
    def qualifiers(self) -> list[Column]:
        """The columns that say how to read a row's other cells."""
        long_format = [MEASURE, VALUE] if len(self.measures) > 1 else []
        unit = [UNIT] if self.quantities else []
        return [*long_format, *unit, *([ZONE] if self.has_times else [])]

    @cached_property
    def quantities(self) -> list[Column]:
        return [column for column in self.columns if column.unit not in ("", units.TIME)]

    @cached_property
    def has_times(self) -> bool:
        return bool(self.measures) or any(column.unit == units.TIME for column in self.columns)

    @cached_property
    def is_by_market(self) -> bool:
        """Whether its measures are markets' results, none of which a bare "MW" can be taken for."""
        return bool(self.measures) and self[self.measures[0]].optional

    @cached_property
    def known(self) -> set[str]:
        return {name for column in self.columns for name in column.names}

    def named(self, label: Label) -> list[Column]:
        """The columns and qualifiers that a label may be."""
        near = self._by_alias.get(label.name, []) + self._by_alias.get(loosely(label.stem), [])
        return [column for column in near if column.name_in(label)]

    def measure_named(self, text: str) -> str:
        """The measure that a cell or a label names. Empty if none."""
        named = (column.name for column in self.named(read_label(text)))
        return next((name for name in named if name in self.measures), "")

    def hour_named(self, text: str) -> tuple[str, str] | None:
        """The measure, if any, and the hour in a label such as ``HE7`` or ``DA HE7 (MW)``."""
        label = read_label(text)
        if not self.measures:
            return None
        if label.is_money and self[self.measures[0]].unit in (units.MW, units.MWH):
            return None
        if hours.single(label.stem) is not None:
            return "", label.stem
        for gap in re.finditer(r"[\s_]+", label.stem):
            before, after = label.stem[: gap.start()], label.stem[gap.end() :]
            for measure, hour in ((before, after), (after, before)):
                if self.measure_named(measure) and hours.single(hour) is not None:
                    return measure, hour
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
    number: int  # Of its last row.
    labels: Sequence[str]  # As written.
    mapping: HeaderMap = field(default_factory=dict)
    given: Mapping[str, str] = field(default_factory=dict)  # The sender's values, by column.
    sample: Sequence[Sequence[str]] = ()  # The first rows under it.
    height: int = 1

    @classmethod
    def of(
        cls,
        table: Table,
        layout: Layout,
        mapping: HeaderMap,
        given: Mapping[str, str] | None = None,
    ) -> "Header":
        """The row most like a header. Titles may sit above it."""
        known = layout.known | {name for name, column in mapping.items() if column}
        number, _ = max(
            table.head,
            key=lambda row: len(known.intersection(map(loosely, row[1]))),
            default=(1, []),
        )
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
        """The header in one of these rows, with the row above or below if it is part of it."""
        near = {n: [cell.strip() for cell in row] for n, row in rows if abs(n - number) <= 1}
        above, labels, below = (near.get(n, []) for n in (number - 1, number, number + 1))
        height = 1
        if headings.is_grouped_by(above, layout):
            labels, height = headings.joined(above, labels, layout), height + 1
        if labels and headings.continues_below(labels, below, layout):
            labels, height, number = headings.joined(labels, below, layout), height + 1, number + 1
        while labels and not labels[-1]:
            labels.pop()
        sample = [cells for n, cells in rows if n > number]
        return cls(layout, number, labels, mapping, given, sample, height)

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
        return [label.name for label in self.meanings]

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each column is, if it is there."""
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
    def hours_across(self) -> dict[int, tuple[str, str]]:
        """If the hours run across, the measure and the hour that each one's label names."""
        if any(self.names_column(name) for name in placing.HOUR_COLUMNS):
            return {}
        named = {
            place: self.layout.hour_named(self.mapping.get(loosely(label), label))
            for place, label in enumerate(self.labels)
        }
        return {place: hour for place, hour in named.items() if hour}

    def names_column(self, name: str) -> bool:
        return any(c.name == name for label in self.meanings for c in self.layout.named(label))

    def unknown_places(self, found: Mapping[str, int]) -> list[int]:
        used = {*found.values(), *self.hours_across}
        return [
            place
            for place, label in enumerate(self.meanings)
            if label.name
            and place not in used
            and all(column is VALUE for column in self.layout.named(label))
        ]

    def examples(self, place: int) -> list[str]:
        """The cells of one column in the first rows, but for blanks and the header repeated."""
        cells = (row[place].strip(PADDING) for row in self.sample if place < len(row))
        return [cell for cell in cells if cell and cell != self.labels[place]]

    def misfit(self, table: Table, cells: Sequence[str]) -> str:
        """Why a row cannot be read under this header, if it has too many cells or too few."""
        width = len(self.labels)
        if len(cells) > width:
            is_blank = not "".join(cells[width:]).strip(PADDING)
            fits = is_blank and table.pads_to(len(cells), header=self.number)
        else:
            fits = len(cells) == width or table.trims_rows
        return "" if fits else f"found {len(cells)} cells; expected {width}, as in the header"

    def check(self) -> None:
        if problems := list(misnamed.problems(self)):
            raise FileError(*(f"row {self.number}, {problem}" for problem in problems))
