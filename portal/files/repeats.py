"""Rows of one file that have the same key. They count once, and the sender is told so."""

from collections.abc import Hashable, Iterator, Sequence

from portal.files.layouts import PADDING, Header


class RepeatWatch:
    """Two rows that differ only in a column which is not read may have been meant to add up."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._first_rows: dict[int, tuple[int, tuple[str, ...]]] = {}  # By the hash of the key.
        self._differing: dict[int, tuple[int, int]] = {}  # Two rows' numbers, by a column's place.
        self._repeats: list[tuple[int, int]] = []

    def see(self, key: Hashable, number: int, cells: Sequence[str]) -> None:
        unread = tuple(cells[place].strip(PADDING) for place in self._header.unread)
        first_number, first_unread = self._first_rows.setdefault(hash(key), (number, unread))
        if first_number == number:
            return
        if first_unread == unread:
            self._repeats.append((first_number, number))
        for place, one, other in zip(self._header.unread, first_unread, unread, strict=True):
            if one != other:
                self._differing.setdefault(place, (first_number, number))

    def warnings(self) -> Iterator[str]:
        for place, (first, later) in self._differing.items():
            label = self._header.labels[place] or f"{place + 1} (no header)"
            yield (
                f"warning: rows {first} and {later} have the same key and differ in the column "
                f"{label}, which is not read. Such rows are not added up"
            )

    def notes(self) -> Iterator[str]:
        if self._repeats:
            first, later = self._repeats[0]
            others = len({number for _, number in self._repeats}) - 1
            more = f", and {others:,} more repeat earlier rows" if others else ""
            yield f"row {later} repeats row {first}{more}. Each counts once"


class OverlapWatch:
    """Sheets with the same keys and columns, such as one for each area, may be meant to add up."""

    def __init__(self) -> None:
        self._first_parts: dict[int, str] = {}  # By the hash of the key.
        self._overlapping: dict[str, str] = {}  # The earlier part, by the later one.

    def see(self, key: Hashable, part: str) -> None:
        first_part = self._first_parts.setdefault(hash(key), part)
        if first_part != part:
            self._overlapping.setdefault(part, first_part)

    def warnings(self) -> Iterator[str]:
        for later, first in self._overlapping.items():
            yield f"warning: {later} and {first} have rows with one key. They are not added up"
