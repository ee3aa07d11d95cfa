"""Cut a long list into pieces that one query can take."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

_SIZE = 900  # Under the oldest SQLite's limit on parameters.


def batches(items: Iterable[T], size: int = _SIZE) -> Iterator[list[T]]:
    """Lists short enough for an ``IN`` clause."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch
