"""Watch for rows of one file that have the same key. They count once, and the sender is told so.

Only the hash of each key is kept, since a file may have a million.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from portal.files.layouts import PADDING, Header


class _FirstRow(NamedTuple):
    number: int
    unread_cells: tuple[str, ...]


class _RowPair(NamedTuple):
    """The numbers of two rows that have the same key."""

    first: int
    later: int


class RepeatWatch:
    """Two rows that differ only in a column which is not read may have been meant to add up."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._first_row_by_hash: dict[int, _FirstRow] = {}
        self._differing_by_place: dict[int, _RowPair] = {}
        self._exact_repeats: list[_RowPair] = []

    def see(self, key: Hashable, number: int, cells: Sequence[str]) -> None:
        unread_places = self._header.unread
        unread_cells = tuple([cells[place].strip(PADDING) for place in unread_places])
        first = self._first_row_by_hash.setdefault(hash(key), _FirstRow(number, unread_cells))
        if first.number == number:
            return
        pair = _RowPair(first.number, number)
        if first.unread_cells == unread_cells:
            self._exact_repeats.append(pair)
        for place, earlier, later in zip(
            unread_places, first.unread_cells, unread_cells, strict=True
        ):
            if earlier != later:
                self._differing_by_place.setdefault(place, pair)

    def warnings(self) -> Iterator[str]:
        for place, rows in self._differing_by_place.items():
            yield (
                f"warning: rows {rows.first} and {rows.later} have the same key and differ in the "
                f"column {self._header.label_at(place)}, which is not read. "
                "Such rows are not added up"
            )

    def notes(self) -> Iterator[str]:
        if not self._exact_repeats:
            return
        example = self._exact_repeats[0]
        other_count = len({rows.later for rows in self._exact_repeats}) - 1
        more = f", and {other_count:,} more repeat earlier rows" if other_count else ""
        yield f"row {example.later} repeats row {example.first}{more}. Each counts once"


class OverlapWatch:
    """Sheets with the same keys and columns, such as one for each area, may be meant to add up."""

    def __init__(self) -> None:
        self._first_part_by_hash: dict[int, str] = {}
        self._first_part_by_later: dict[str, str] = {}

    def see(self, key: Hashable, part: str) -> None:
        first_part = self._first_part_by_hash.setdefault(hash(key), part)
        if first_part != part:
            self._first_part_by_later.setdefault(part, first_part)

    def warnings(self) -> Iterator[str]:
        for later, first in self._first_part_by_later.items():
            yield f"warning: {later} and {first} have rows with one key. They are not added up"
