"""Every write to the inputs goes through ``revise``."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.dispatch import Signal

from portal.accounts.models import User
from portal.db import bulk, locks
from portal.markettime import DateRange
from portal.revisions.models import Revision, Touch

EVERY_SC = ""
_BATCH = 900

# Sent with ``change=`` just before a revision commits, so that what derives from it keeps up.
revised = Signal()

Values = tuple[Any, ...]


@dataclass(frozen=True)
class Tally:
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
class Stored:
    tally: Tally
    written: dict[Values, Values]  # The added and corrected rows, by key.
    replaced: dict[Values, Values]  # What the corrected rows held before.


@dataclass
class Change:
    """A revision in the making. If nothing is written, no revision is left behind."""

    actor: User | None
    source: str
    dates_by_sc: dict[str, DateRange] = field(default_factory=dict)
    # Names whose meaning changed for every SC, such as a tag point.
    redefined: set[str] = field(default_factory=set)

    @cached_property
    def revision(self) -> Revision:
        return Revision.objects.create(actor=self.actor, source=self.source)

    def touch(self, sc: str, dates: DateRange) -> None:
        self.dates_by_sc[sc] = self.dates_by_sc.get(sc, dates) | dates

    def store(
        self,
        existing: QuerySet[Any],
        rows: Mapping[Values, Values],
        *,
        key: Sequence[str],
        values: Sequence[str],
    ) -> Stored:
        """Add the rows that are new, and replace those whose values differ.

        ``existing`` narrows the search, and must hold every row that may share a key with these.
        """
        current = existing.filter(replaced_in=None).values_list("pk", *key, *values)
        split = 1 + len(key)
        written, replaced, replaced_ids = dict(rows), {}, []
        for row in current.iterator(chunk_size=10_000):
            row_key, old = row[1:split], row[split:]
            if written.get(row_key) == old:
                del written[row_key]
            elif row_key in written:
                replaced[row_key] = old
                replaced_ids.append(row[0])

        self.retire(existing.model, replaced_ids)
        if written:
            new_rows = (row_key + new for row_key, new in written.items())
            bulk.insert(existing.model, [*key, *values], new_rows, added_in=self.revision.pk)
        tally = Tally(len(written) - len(replaced), len(replaced), len(rows) - len(written))
        return Stored(tally, written, replaced)

    def retire(self, model: type[Any], ids: Iterable[int]) -> None:
        ids = list(ids)
        for start in range(0, len(ids), _BATCH):
            model.objects.filter(pk__in=ids[start : start + _BATCH]).update(
                replaced_in=self.revision
            )


def inputs_lock() -> AbstractContextManager[None]:
    """Hold the inputs still. Writers take turns, so a check made here holds until the commit."""
    return locks.exclusive("inputs")


@contextmanager
def revise(*, actor: User | None, source: str) -> Iterator[Change]:
    with inputs_lock():
        change = Change(actor, source)
        yield change
        revised.send(Change, change=change)
        Touch.objects.bulk_create(
            Touch(revision=change.revision, sc=sc, first_date=dates.first, last_date=dates.last)
            for sc, dates in change.dates_by_sc.items()
        )
