"""Every write to the inputs goes through ``revise``."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.batches import batches
from portal.db import bulk, locks
from portal.markettime import DateRange
from portal.revisions.models import Revision, Touch
from portal.revisions.queries import near_keys

# Sent with ``change=`` just before a revision commits, so that what derives from it keeps up.
revised = Signal()

EDIT = "An administrator's edit"  # As a revision's source.

Values = tuple[Any, ...]
Series = Mapping[Values, Sequence[str]]  # Slots, by a key that starts with the trade date.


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
    at: datetime
    touched: dict[tuple[str, str], set[DateRange]] = field(default_factory=lambda: defaultdict(set))
    # Names whose meaning changed for every SC, such as a tag point.
    redefined: set[str] = field(default_factory=set)

    @cached_property
    def revision(self) -> Revision:
        return Revision.objects.create(actor=self.actor, source=self.source, at=self.at)

    def touch(self, scope: Touch.Scope, name: str, dates: DateRange) -> None:
        self.touched[scope, name].add(dates)

    def store(
        self,
        existing: QuerySet[Any],
        rows: Mapping[Values, Values],
        *,
        key: Sequence[str],
        values: Sequence[str],
        combine: Callable[[Values, Values], Values] = lambda old, new: new,
    ) -> Stored:
        """Add the rows that are new, and replace those whose values differ.

        ``existing`` narrows the search, and must hold every row that may share a key with these.
        """
        current = existing.filter(replaced_in=None).values_list("pk", *key, *values)
        split = 1 + len(key)
        written, replaced, replaced_ids = dict(rows), {}, []
        for row in current.iterator(chunk_size=500):
            row_key, old = row[1:split], row[split:]
            if row_key in written:
                written[row_key] = combine(old, written[row_key])
                if written[row_key] == old:
                    del written[row_key]
                else:
                    replaced[row_key] = old
                    replaced_ids.append(row[0])

        self.retire(existing.model, replaced_ids)
        if written:
            new_rows = (row_key + new for row_key, new in written.items())
            bulk.insert(existing.model, [*key, *values], new_rows, added_in=self.revision.pk)
        tally = Tally(len(written) - len(replaced), len(replaced), len(rows) - len(written))
        return Stored(tally, written, replaced)

    def overlay(
        self,
        model: type[Any],
        series: Series,
        *,
        key: Sequence[str],
        choose: Callable[[str, str], str] = lambda old, new: new,
    ) -> tuple[Tally, list[Values]]:
        """Lay the slots that are given over those stored. ``key`` starts with the trade date.

        Returns a tally of slots, and the keys of the series that changed.
        """

        def combine(old: Values, new: Values) -> Values:
            pairs = zip(old[0], new[0], strict=True)
            return (tuple(choose(a, b) if a and b else a or b for a, b in pairs),)

        added = corrected = 0
        changed: list[Values] = []
        for batch, near in near_keys(model, series, key=key):
            rows: dict[Values, Values] = {k: (series[k],) for k in batch}
            stored = self.store(near, rows, key=key, values=["slots"], combine=combine)
            for series_key, (new,) in stored.written.items():
                changed.append(series_key)
                added += _filled(new)
            for series_key, (old,) in stored.replaced.items():
                pairs = zip(old, stored.written[series_key][0], strict=True)
                added -= _filled(old)
                corrected += sum(1 for a, b in pairs if a and a != b)
        given = sum(map(_filled, series.values()))
        return Tally(added, corrected, given - added - corrected), changed

    def retire(self, model: type[Any], ids: Iterable[int]) -> None:
        for batch in batches(ids):
            model.objects.filter(pk__in=batch).update(replaced_in=self.revision)


def inputs_lock() -> AbstractContextManager[None]:
    """Hold the inputs still. Writers take turns, so a check made here holds until the commit."""
    return locks.exclusive("inputs")


@contextmanager
def rehearsal() -> Iterator[None]:
    """Whatever is revised in here is undone at the end."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def revise(*, actor: User | None, source: str, now: datetime | None = None) -> Iterator[Change]:
    change = Change(actor, source, now or timezone.now())
    with inputs_lock():
        yield change
        revised.send(Change, change=change)
        Touch.objects.bulk_create(
            Touch(
                revision=change.revision,
                scope=scope,
                name=name,
                first_date=dates.first,
                last_date=dates.last,
            )
            for (scope, name), spans in change.touched.items()
            for dates in markettime.merged(spans)
        )


def _filled(slots: Sequence[str]) -> int:
    return len(slots) - slots.count("")
