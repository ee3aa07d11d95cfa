"""Compare the rows that a change is given with those that are stored. Nothing here writes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import QuerySet

# Some of a row's fields, in the order of a list of their names that is passed beside them.
Values = tuple[Any, ...]
# The slots of each day's row, by a key that starts with the trade date. A slot is one interval's
# line of text, and is blank if the interval has no value.
Series = Mapping[Values, Sequence[str]]


@dataclass(frozen=True)
class Tally:
    """How many of the things that a write was given were new, different or already stored."""

    added: int = 0
    corrected: int = 0
    unchanged: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.added + other.added,
            self.corrected + other.corrected,
            self.unchanged + other.unchanged,
        )

    def __str__(self) -> str:
        return f"{self.added:,} added, {self.corrected:,} corrected, {self.unchanged:,} unchanged"


@dataclass(frozen=True)
class StoredRows:
    """What storing some rows did."""

    tally: Tally
    written: dict[Values, Values]  # The added and corrected rows, by key.
    replaced: dict[Values, Values]  # What the corrected rows held before.


class RowComparison(NamedTuple):
    """What must be written so that the stored rows agree with the given ones."""

    written: dict[Values, Values]
    replaced: dict[Values, Values]
    replaced_ids: list[int]


def compare(
    existing: QuerySet[Any],
    given: Mapping[Values, Values],
    *,
    key: Sequence[str],
    values: Sequence[str],
    combine: Callable[[Values, Values], Values],
) -> RowComparison:
    """Find the given rows that are new, and those that differ from the stored row of their key."""
    written = dict(given)
    replaced = {}
    replaced_ids = []
    for pk, row_key, old in _current_rows(existing, key, values):
        if row_key not in written:
            continue
        new = combine(old, written[row_key])
        if new == old:
            del written[row_key]
        else:
            written[row_key] = new
            replaced[row_key] = old
            replaced_ids.append(pk)
    return RowComparison(written, replaced, replaced_ids)


def _current_rows(
    existing: QuerySet[Any], key: Sequence[str], values: Sequence[str]
) -> Iterator[tuple[int, Values, Values]]:
    """The ID, the key and the values of each row that has not been replaced."""
    key_end = 1 + len(key)
    current = existing.filter(replaced_in=None).values_list("pk", *key, *values)
    for row in current.iterator(chunk_size=500):
        yield row[0], row[1:key_end], row[key_end:]


def overlaid_slots(
    old_slots: Sequence[str], new_slots: Sequence[str], choose: Callable[[str, str], str]
) -> tuple[str, ...]:
    """Lay one day's new slots over its old ones. ``choose`` decides where both are filled."""
    slots = []
    for old, new in zip(old_slots, new_slots, strict=True):
        if old and new:
            slots.append(choose(old, new))
        else:
            slots.append(old or new)
    return tuple(slots)


def count_filled(slots: Sequence[str]) -> int:
    return len(slots) - slots.count("")


def count_corrected(old_slots: Sequence[str], new_slots: Sequence[str]) -> int:
    """The number of slots that had a value and now have another."""
    return sum(1 for old, new in zip(old_slots, new_slots, strict=True) if old and old != new)
