"""Every write to the inputs goes through ``revise`` or, for a large one, through ``drafting``."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.batches import batches
from portal.db import bulk
from portal.markettime import DateRange
from portal.revisions import scopes
from portal.revisions.drafts import Draft
from portal.revisions.models import Revision, Touch
from portal.revisions.queries import latest_revision, near_keys, whole_revision

# Both are sent with ``change=``, so that what derives from the inputs keeps up. ``drafted`` comes
# before a draft takes its locks, for slow work. ``revised`` comes just before any revision commits.
drafted = Signal()
revised = Signal()

ANYTHING = ""  # As what a touch concerns.
EDIT = "An administrator's edit"  # As a revision's source.

_ALL_DATES = DateRange()
_finished: ContextVar["list[Change] | None"] = ContextVar("finished", default=None)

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


def _by_two_keys() -> dict[str, dict[str, set[DateRange]]]:
    return defaultdict(lambda: defaultdict(set))


def _by_model() -> dict[type[Any], dict[Values, Values]]:
    return defaultdict(dict)


@dataclass
class Change:
    """A revision in the making. If nothing is written, no revision is left behind."""

    actor: User | None
    source: str
    at: datetime
    touched: dict[tuple[str, str], set[DateRange]] = field(default_factory=lambda: defaultdict(set))
    # Names whose meaning changed for every SC, such as a tag point.
    redefined: set[str] = field(default_factory=set)
    redefined_on: dict[str, DateRange] = field(default_factory=dict)  # If absent, on all dates.

    # For each SC, the IDs whose data changed, each with its dates.
    concerns: dict[str, dict[str, set[DateRange]]] = field(default_factory=_by_two_keys)
    # For each model, the rows that were added or corrected, and what the corrected ones held.
    written: dict[type[Any], dict[Values, Values]] = field(default_factory=_by_model)
    replaced: dict[type[Any], dict[Values, Values]] = field(default_factory=_by_model)
    # Each model and SC that it was given rows for, whether or not they changed anything.
    given: set[tuple[type[Any], str]] = field(default_factory=set)
    # By SC, the dates that others changed while this was a draft.
    missed: Mapping[str, set[DateRange]] = field(default_factory=dict)
    prepared: dict[str, Any] = field(default_factory=dict)  # By the receivers of ``drafted``.
    log: audit.Entries = field(default_factory=audit.Entries)  # They are written with it.
    # These run last in its transaction, once all that it touches is known.
    before_commit: list[Callable[[], object]] = field(default_factory=list)
    _draft: Draft | None = None
    _revision: Revision | None = None
    _transaction: ExitStack = field(default_factory=ExitStack)

    @property
    def is_draft(self) -> bool:
        """Whether its writes are still only in memory, where queries do not see them."""
        return self._draft is not None

    @property
    def revision(self) -> Revision:
        """It is numbered under its locks, so changes to the same data are numbered in order."""
        self.hold()
        if self._revision is None:
            self._revision = Revision.objects.create(
                actor=self.actor, source=self.source, at=self.at
            )
        return self._revision

    @property
    def revision_numbers(self) -> list[int]:
        """Its revision's number, unless it has written nothing."""
        return [self._revision.pk] if self._revision else []

    def hold(self, scs: Collection[str] | None = None) -> None:
        """Lock these SCs' inputs, or all inputs, and write the draft. Later writes are direct."""
        if (draft := self._draft) is not None:
            self._draft = None
            self._transaction.enter_context(
                scopes.holding(None if scs is None else {*scs, *draft.scs})
            )
            self.missed = draft.missed()
            draft.write(lambda: self.revision)

    def when_held(self, write: Callable[[], object]) -> None:
        """Make a write that goes with the revision, but is not versioned, in its transaction."""
        if self._draft:
            self._draft.other_writes.append(write)
        else:
            write()

    def touch(
        self,
        scope: Touch.Scope,
        name: str,
        dates: DateRange,
        *,
        concerning: Collection[str] = (ANYTHING,),
    ) -> None:
        """``concerning`` names the IDs that changed, so that tags of other IDs are left alone."""
        self.touched[scope, name].add(dates)
        if scope == Touch.Scope.SC:
            for concern in concerning:
                self.concerns[name][concern].add(dates)

    def redefine(self, name: str, dates: DateRange = _ALL_DATES) -> None:
        """Have every SC's tags that hold this name on those dates checked again."""
        self.redefined.add(name)
        self.redefined_on[name] = dates | self.redefined_on.get(name, dates)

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

        model, names = existing.model, [*key, *values]
        self.given.update((model, sc) for sc in scopes.of_rows(key, rows))
        if self._draft:
            self._draft.depend_on(existing, key, rows)
        if written:
            self.retire(model, replaced_ids)
            new_rows = (row_key + new for row_key, new in written.items())
            if self._draft:
                self._draft.add(model, names, new_rows)
            else:
                bulk.insert(model, names, new_rows, added_in=self.revision.pk)
            self.written[model] |= written
            self.replaced[model] |= replaced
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
        if self._draft:
            self._draft.retire(model, ids)
            return
        for batch in batches(ids):
            model.objects.filter(pk__in=batch).update(replaced_in=self.revision)


def inputs_lock() -> AbstractContextManager[None]:
    """Hold all the inputs still, so that a check made here holds until the commit."""
    return scopes.holding(None)


@contextmanager
def rehearsal() -> Iterator[None]:
    """Whatever is revised in here is undone at the end."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def finished_changes() -> Iterator[list[Change]]:
    """Gather the changes that this thread makes in here, whichever operations make them."""
    changes: list[Change] = []
    token = _finished.set(changes)
    try:
        yield changes
    finally:
        _finished.reset(token)


@contextmanager
def revise(
    *,
    actor: User | None,
    source: str,
    now: datetime | None = None,
    scs: Collection[str] | None = None,
) -> Iterator[Change]:
    """A change that is made under its locks: those of these SCs, or else of all the inputs."""
    change = Change(actor, source, now or timezone.now())
    with scopes.holding(scs):
        yield change
        _finish(change)


@contextmanager
def drafting(
    *, actor: User | None, source: str, now: datetime | None = None, is_preview: bool = False
) -> Iterator[Change]:
    """A change that is worked out first, and locks only what it writes, for the time that takes.

    It raises ``OvertakenError`` if another has changed the same rows or the Master File meanwhile.
    A preview does all of the same work, and then stores nothing.
    """
    base = latest_revision() if is_preview else whole_revision()
    change = Change(actor, source, now or timezone.now(), _draft=Draft(base.number))
    with change._transaction:
        yield change
        if is_preview:
            if not change.is_draft:
                transaction.set_rollback(True)
            return
        if change.is_draft:
            drafted.send(Change, change=change)
            change.hold(scs=())
        _finish(change)


def _finish(change: Change) -> None:
    change.log.write()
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
    for step in change.before_commit:
        step()
    if (gathered := _finished.get()) is not None:
        gathered.append(change)
    if change._revision:
        transaction.on_commit(partial(_outdate_caches, change._revision.pk), robust=True)


def _outdate_caches(committed: int) -> None:
    """Caches go by the highest revision's token, and a slow revision can commit after that one."""
    if (highest := latest_revision().number) > committed:
        Revision.objects.filter(pk=highest).update(token=uuid4())


def _filled(slots: Sequence[str]) -> int:
    return len(slots) - slots.count("")
