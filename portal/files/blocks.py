"""A sheet may hold several blocks of one kind, each under its own title and header."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from sys import maxsize
from typing import NamedTuple

from portal.files import extras, limits
from portal.files.cells import loosely
from portal.files.formats import FileTable, NumberedRow
from portal.files.layouts import Header

_TITLE_ROWS = 5  # A later header's titles may sit this far above it.
_LEAST_LIKENESS = 0.6  # A later header has at least this share of the first one's known names.


@dataclass
class RowsUnderHeader(FileTable):
    """The rows of a table that lie under one header, wherever in the table that is repeated."""

    table: FileTable
    first_header: int  # This is the row number of the table's first header.
    spans: list[range] = field(default_factory=list)  # These hold row numbers, and are in order.

    def __post_init__(self) -> None:
        self.part, self.decimal_mark = self.table.part, self.table.decimal_mark

    def rows(self) -> Iterator[NumberedRow]:
        starts = [span.start for span in self.spans]
        for number, cells in self.table.rows():
            nearest_span = self.spans[bisect_right(starts, number) - 1]
            if number in nearest_span:
                yield number, cells

    def pads_to(self, width: int, *, header: int) -> bool:
        return self.table.pads_to(width, header=self.first_header)

    @property
    def trims_rows(self) -> bool:  # type: ignore[override]
        return self.table.trims_rows


class Block(NamedTuple):
    """A header, with all the rows that are read under it."""

    table: FileTable
    header: Header


class Split(NamedTuple):
    """A table, cut at its headers."""

    blocks: list[Block]
    titles: list[NumberedRow]  # These rows sit above a header, and are no part of it.


class _Section(NamedTuple):
    """One appearance of a header, and the numbers of the rows from there to the next."""

    header: Header
    span: range


def split(table: FileTable, header: Header) -> Split:
    """Cut a table at each later header. Sections with the same header make one block."""
    titles = [(number, cells) for number, cells in table.head if number < header.first_number]
    # A price report has millions of rows and one header, so it is spared the search.
    header_numbers = [] if header.layout.only else _later_header_numbers(table, header)
    if not header_numbers:
        return Split([Block(table, header)], titles)

    nearby = _rows_near(table, header_numbers)
    sections = []
    current = header
    for number in header_numbers:
        if number <= current.number:
            continue  # This row was the second of the last header's two.
        later = _header_at(number, nearby, like=header)
        stop = later.first_number
        while stop - 1 > current.number and extras.is_title(nearby.get(stop - 1)):
            stop -= 1
            titles.append((stop, nearby[stop]))
        sections.append(_Section(current, range(current.number + 1, stop)))
        current = later
    sections.append(_Section(current, range(current.number + 1, maxsize)))
    return Split(_join_alike(table, sections, first_header=header.number), titles)


def _later_header_numbers(table: FileTable, header: Header) -> list[int]:
    """Find the rows below the header that have most of its known names."""
    known_names = header.layout.known_with(header.mapping)

    @lru_cache(maxsize=50_000)
    def is_known(cell: str) -> bool:
        return loosely(cell) in known_names

    least_known = max(2, _LEAST_LIKENESS * sum(map(is_known, header.labels)))
    return [
        number
        for number, cells in table.rows_after(header.number)
        if sum(map(is_known, cells)) >= least_known
    ]


def _rows_near(table: FileTable, header_numbers: Sequence[int]) -> dict[int, Sequence[str]]:
    """Read each header's row, the row under it, and the rows above it that may be titles."""
    wanted: set[int] = set()
    for number in header_numbers:
        wanted.update(range(number - _TITLE_ROWS, number + 2))
    return {number: cells for number, cells in table.rows() if number in wanted}


def _header_at(number: int, nearby: Mapping[int, Sequence[str]], *, like: Header) -> Header:
    around = [(row, nearby[row]) for row in (number - 1, number, number + 1) if row in nearby]
    return Header.at(number, around, like.layout, like.mapping, like.given)


def _join_alike(
    table: FileTable, sections: Sequence[_Section], *, first_header: int
) -> list[Block]:
    sections_by_labels: dict[tuple[str, ...], list[_Section]] = {}
    for section in sections:
        sections_by_labels.setdefault(tuple(section.header.labels), []).append(section)
    limits.check(len(sections_by_labels), limits.HEADERS, "different headers in one table")

    blocks = []
    for alike in sections_by_labels.values():
        rows = RowsUnderHeader(table, first_header, spans=[section.span for section in alike])
        sample = [cells for _, cells in rows.head]
        blocks.append(Block(rows, replace(alike[0].header, sample=sample)))
    return blocks
