"""A table's columns, and how they are found in a header as people write it."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from portal.files.cells import Parser, Style, loosely
from portal.files.errors import CellError, FileError
from portal.files.formats import Table

PADDING = " \t\r\n\xa0\u200b\ufeff\x1a"

# From a header, written loosely, to the name of a column. An empty name means to ignore it.
HeaderMap = Mapping[str, str]


@dataclass(frozen=True)
class Column:
    name: str
    parse: Parser
    optional: bool = False
    default: Any = None
    aliases: str = ""  # Its usual synonyms, separated by spaces, the most trusted first.
    hint: str = ""  # If it is absent, an unknown header that matches this may be meant for it.
    verbatim: bool = False  # Spaces around a value are kept.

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


@dataclass(frozen=True)
class Layout:
    columns: Sequence[Column]
    measures: Sequence[str] = ()  # The columns of values, if hours may run across the table.
    only: str = ""  # A column whose parser says whether the row is wanted at all.

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @cached_property
    def known(self) -> set[str]:
        return {name for column in self.columns for name in column.names}


@dataclass(frozen=True)
class Header:
    """A table's header, read as that of one layout."""

    layout: Layout
    number: int
    labels: Sequence[str]  # As written.
    mapping: HeaderMap = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, layout: Layout, mapping: HeaderMap) -> "Header":
        """The row most like a header. Titles may sit above it."""
        known = layout.known | {name for name, column in mapping.items() if column}
        number, cells = max(
            table.head,
            key=lambda row: len(known.intersection(map(loosely, row[1]))),
            default=(1, []),
        )
        labels = [cell.strip() for cell in cells]
        while labels and not labels[-1]:
            labels.pop()
        return cls(layout, number, labels, mapping)

    @cached_property
    def names(self) -> list[str]:
        return [loosely(self.mapping.get(name, name)) for name in map(loosely, self.labels)]

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each column is, if it is there."""
        found = {}
        for column in self.layout.columns:
            if name := next((name for name in column.names if name in self.names), None):
                found[column.name] = self.names.index(name)
        return found

    @cached_property
    def strangers(self) -> list[str]:
        """The labels that mean nothing in this layout, and were not mapped to be ignored."""
        pairs = zip(self.labels, self.names, strict=True)
        return [label for label, name in pairs if name and name not in self.layout.known]

    @cached_property
    def ignored(self) -> list[str]:
        """The strangers, and any second name for a column that is already there."""
        used = set(self.places.values())
        named = enumerate(zip(self.labels, self.names, strict=True))
        return [label for place, (label, name) in named if name and place not in used]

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
        if problems := [p for column in self.layout.columns if (p := self._problem(column))]:
            raise FileError(*(f"row {self.number}, {problem}" for problem in problems))

    def _problem(self, column: Column) -> str:
        if column.name in self.places:
            twice = self.names.count(self.names[self.places[column.name]]) > 1
            return f"column {column.name}: it appears twice; expected it once" if twice else ""
        # Other columns are ignored, but one that was meant for this would silently lose its values.
        for label in self.strangers:
            name = loosely(label)
            likeness = difflib.SequenceMatcher(None, name, column.names[0]).ratio()
            misspelt = likeness >= 0.8 and len(column.names[0]) > 3  # "Time" is no slip for "tie".
            if misspelt or (column.hint and re.search(column.hint, name)):
                return (
                    f"column {label}: no such column; expected {column.name}. "
                    "Rename or remove it, or map it on the Imports page"
                )
        return "" if column.optional else f"column {column.name}: it is missing from the header"
