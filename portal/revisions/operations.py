"""Open a revision, and commit it.

Every write to the inputs goes through ``revise`` or, for a large one, through ``drafting``. Both
hand out a ``Change`` to write with.
"""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from datetime import datetime
from functools import partial
from uuid import uuid4

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.revisions import scopes
from portal.revisions.changes import ANYTHING as ANYTHING
from portal.revisions.changes import Change as Change
from portal.revisions.drafts import PendingWrites
from portal.revisions.models import Revision, Touch
from portal.revisions.queries import latest_revision, whole_revision
from portal.revisions.rows import Series as Series
from portal.revisions.rows import StoredRows
from portal.revisions.rows import Tally as Tally
from portal.revisions.rows import Values as Values

# Both are sent with ``change=``, so that what derives from the inputs keeps up. ``drafted`` comes
# before a draft takes its locks, for slow work. ``revised`` comes just before any revision commits.
drafted = Signal()
revised = Signal()

# This is the source of a revision that came from a form or the API, and not from a file.
EDIT = "An administrator's edit"

Stored = StoredRows  # The released name.

_finished: ContextVar[list[Change] | None] = ContextVar("finished", default=None)


def inputs_lock() -> AbstractContextManager[None]:
    """Hold all the inputs still, so that a check made here holds until the commit."""
    return scopes.holding(None)


@contextmanager
def rehearsal() -> Iterator[None]:
    """Undo, at the end of the block, whatever was revised in it. Previews use this."""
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
    """Open a change that holds its locks throughout: those of these SCs, or of all the inputs."""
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
    # A preview stores nothing, so it need not wait for the revisions that are under way.
    base = latest_revision() if is_preview else whole_revision()
    change = Change(actor, source, now or timezone.now(), _draft=PendingWrites(base.number))
    with change._transaction:
        yield change
        if is_preview:
            if not change.is_draft:
                transaction.set_rollback(True)
            return
        if change.is_draft:
            drafted.send(Change, change=change)
            change.hold(scs=())  # This locks only the SCs whose rows the draft has.
        _finish(change)


def _finish(change: Change) -> None:
    """Do the last work in a change's transaction, once its own rows are written."""
    change.log.write()
    revised.send(Change, change=change)
    _store_touches(change)
    for step in change.before_commit:
        step()
    gathered = _finished.get()
    if gathered is not None:
        gathered.append(change)
    for number in change.revision_numbers:
        transaction.on_commit(partial(_outdate_caches, number), robust=True)


def _store_touches(change: Change) -> None:
    touches = []
    for (scope, name), spans in change.touched.items():
        for dates in markettime.merged(spans):
            touch = Touch(
                revision=change.revision,
                scope=scope,
                name=name,
                first_date=dates.first,
                last_date=dates.last,
            )
            touches.append(touch)
    Touch.objects.bulk_create(touches)


def _outdate_caches(committed: int) -> None:
    """Give the highest revision a new token if a lower one has committed after it.

    Caches are keyed by that token, so they would otherwise go on without the lower one's rows.
    """
    highest = latest_revision().number
    if highest > committed:
        Revision.objects.filter(pk=highest).update(token=uuid4())
