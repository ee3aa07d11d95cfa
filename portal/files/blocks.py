"""A sheet may hold several blocks of one kind, each under its own title and header."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from sys import maxsize

from portal.files import extras, limits
from portal.files.cells import loosely
from portal.files.formats import NumberedRow, Table
from portal.files.layouts import Header

_TITLE_ROWS = 5  # How far above a later header its titles may sit.
_LEAST_LIKENESS = 0.6  # A later header has at least this share of the first one's known names.


@dataclass
class Blocks(Table):
    """The rows of a table that lie under one header, wherever in the table that is repeated."""

    table: Table
    first_header: int  # The number of the table's first header.
    spans: list[range] = field(default_factory=list)  # Of row numbers, in order.

    def __post_init__(self) -> None:
        self.part, self.decimal_mark = self.table.part, self.table.decimal_mark

    def rows(self) -> Iterator[NumberedRow]:
        starts = [span.start for span in self.spans]
        for number, cells in self.table.rows():
            if number in self.spans[bisect_right(starts, number) - 1]:
                yield number, cells

    def pads_to(self, width: int, *, header: int) -> bool:
        return self.table.pads_to(width, header=self.first_header)

    @property
    def trims_rows(self) -> bool:  # type: ignore[override]
        return self.table.trims_rows


@dataclass
class Split:
    tables: list[tuple[Table, Header]]
    titles: list[NumberedRow]  # The rows above each header that are not part of it.


def split(table: Table, header: Header) -> Split:
    """Cut a table at each later header."""
    titles = [row for row in table.head if row[0] <= header.number - header.height]
    # A price report has millions of rows and one header, so it is spared the search.
    numbers = [] if header.layout.only else _later_headers(table, header)
    if not numbers:
        return Split([(table, header)], titles)

    wanted = {number + offset for number in numbers for offset in range(-_TITLE_ROWS, 2)}
    nearby = {number: cells for number, cells in table.rows() if number in wanted}
    blocks: dict[tuple[str, ...], tuple[Blocks, Header]] = {}

    def add_block(under: Header, *, stop: int) -> None:
        rows, _ = blocks.setdefault(tuple(under.labels), (Blocks(table, header.number), under))
        rows.spans.append(range(under.number + 1, stop))
        limits.check(len(blocks), limits.HEADERS, "different headers in one table")

    current = header
    for number in numbers:
        if number <= current.number:
            continue
        around = [(n, nearby[n]) for n in (number - 1, number, number + 1) if n in nearby]
        later = Header.at(number, around, header.layout, header.mapping, header.given)
        stop = later.number - later.height + 1
        while stop - 1 > current.number and extras.is_title(nearby.get(stop - 1)):
            stop -= 1
            titles.append((stop, nearby[stop]))
        add_block(current, stop=stop)
        current = later
    add_block(current, stop=maxsize)
    tables: list[tuple[Table, Header]] = [
        (rows, replace(under, sample=[cells for _, cells in rows.head]))
        for rows, under in blocks.values()
    ]
    return Split(tables, titles)


def _later_headers(table: Table, header: Header) -> list[int]:
    known = header.layout.known | {name for name, column in header.mapping.items() if column}

    @lru_cache(maxsize=50_000)
    def is_known(cell: str) -> bool:
        return loosely(cell) in known

    least = max(2, _LEAST_LIKENESS * sum(map(is_known, header.labels)))
    return [
        number
        for number, cells in table.rows()
        if number > header.number and sum(map(is_known, cells)) >= least
    ]
