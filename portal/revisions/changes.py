"""A revision in the making: the rows that it writes, and what those bear on."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.batches import batches
from portal.db import bulk
from portal.markettime import DateRange
from portal.revisions import scopes
from portal.revisions.drafts import PendingWrites
from portal.revisions.models import Revision, Touch
from portal.revisions.queries import near_keys
from portal.revisions.rows import (
    Series,
    StoredRows,
    Tally,
    Values,
    compare,
    count_corrected,
    count_filled,
    overlaid_slots,
)

# A touch that concerns this, in place of an ID, bears on all of its SC's tags.
ANYTHING = ""

_ALL_DATES = DateRange()


def _no_concerns() -> dict[str, dict[str, set[DateRange]]]:
    return defaultdict(lambda: defaultdict(set))


def _no_rows() -> dict[type[Any], dict[Values, Values]]:
    return defaultdict(dict)


@dataclass
class Change:
    """A revision in the making, which ``operations.revise`` or ``operations.drafting`` opens.

    A writer calls ``store``, ``overlay`` or ``retire`` for its rows. It then calls ``touch`` or
    ``redefine``, so that the right tags are checked again and the right days settled again. If
    nothing is written, no revision is left behind.
    """

    actor: User | None
    source: str
    at: datetime

    # The trade dates that it may restate, by the scope and name of a ``Touch``.
    touched: dict[tuple[str, str], set[DateRange]] = field(default_factory=lambda: defaultdict(set))
    # Names whose meaning changed for every SC, such as an intertie's name on tags.
    redefined: set[str] = field(default_factory=set)
    # The dates on which each of those changed. A name that is not here changed on all dates.
    redefined_on: dict[str, DateRange] = field(default_factory=dict)
    # For each SC, the IDs whose data changed, each with its dates.
    concerns: dict[str, dict[str, set[DateRange]]] = field(default_factory=_no_concerns)

    # For each model, the rows that were added or corrected, and what the corrected ones held.
    written: dict[type[Any], dict[Values, Values]] = field(default_factory=_no_rows)
    replaced: dict[type[Any], dict[Values, Values]] = field(default_factory=_no_rows)
    # Each model and SC that it was given rows for, whether or not they changed anything.
    given: set[tuple[type[Any], str]] = field(default_factory=set)

    # By SC, the dates that other revisions changed while this was a draft.
    missed: Mapping[str, set[DateRange]] = field(default_factory=dict)
    # Receivers of ``drafted`` leave their results here, and pick them up on ``revised``.
    prepared: dict[str, Any] = field(default_factory=dict)
    # These entries of the audit log are written in the revision's transaction.
    log: audit.Entries = field(default_factory=audit.Entries)
    # These run last in its transaction, once all that it touches is known.
    before_commit: list[Callable[[], object]] = field(default_factory=list)

    _draft: PendingWrites | None = None
    _revision: Revision | None = None
    _transaction: ExitStack = field(default_factory=ExitStack)

    @property
    def is_draft(self) -> bool:
        """Whether its writes are still only in memory, where queries do not see them."""
        return self._draft is not None

    @property
    def revision(self) -> Revision:
        """Its revision, which is created on first use. A draft takes its locks first.

        The number is given under the locks, so changes to the same data are numbered in order.
        """
        self.hold()
        if self._revision is None:
            self._revision = Revision.objects.create(
                actor=self.actor, source=self.source, at=self.at
            )
        return self._revision

    @property
    def revision_numbers(self) -> list[int]:
        """A list of its revision's number, which is empty if it has written nothing."""
        return [self._revision.pk] if self._revision else []

    def hold(self, scs: Collection[str] | None = None) -> None:
        """Stop drafting: take the locks, write the draft, and make later writes directly.

        It locks the SCs whose rows the draft has and those in ``scs``, or all inputs if ``scs`` is
        ``None``. A change that is not a draft has its locks already.
        """
        draft = self._draft
        if draft is None:
            return
        self._draft = None
        scs_to_lock = None if scs is None else {*scs, *draft.scs}
        self._transaction.enter_context(scopes.holding(scs_to_lock))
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
        """Note that these dates may settle differently for an SC, a price node or the market.

        ``concerning`` names the IDs that changed, so that tags of other IDs are left alone.
        """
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
    ) -> StoredRows:
        """Add the rows that are new, and replace those whose values differ.

        ``rows`` maps the fields named in ``key`` to those named in ``values``. ``existing`` narrows
        the search, and must hold every row that may share a key with these. ``combine`` is given a
        stored row's values and the new ones, and returns those to keep.
        """
        model = existing.model
        written, replaced, replaced_ids = compare(
            existing, rows, key=key, values=values, combine=combine
        )
        self.given.update((model, sc) for sc in scopes.of_rows(key, rows))
        if self._draft:
            self._draft.depend_on(existing, key, rows)
        if written:
            self.retire(model, replaced_ids)
            self._insert(model, [*key, *values], written)
            self.written[model] |= written
            self.replaced[model] |= replaced
        tally = Tally(
            added=len(written) - len(replaced),
            corrected=len(replaced),
            unchanged=len(rows) - len(written),
        )
        return StoredRows(tally, written, replaced)

    def overlay(
        self,
        model: type[Any],
        series: Series,
        *,
        key: Sequence[str],
        choose: Callable[[str, str], str] = lambda old, new: new,
    ) -> tuple[Tally, list[Values]]:
        """Store rows that each hold a day's slots. A blank slot leaves the stored one as it is.

        ``key`` starts with the trade date. Where a slot is both stored and given, ``choose`` picks
        what to keep. Returns a tally of slots, and the keys of the series that changed.
        """

        def combine(old: Values, new: Values) -> Values:
            [old_slots], [new_slots] = old, new
            return (overlaid_slots(old_slots, new_slots, choose),)

        added = corrected = 0
        changed_keys: list[Values] = []
        for batch, near in near_keys(model, series, key=key):
            rows: dict[Values, Values] = {series_key: (series[series_key],) for series_key in batch}
            stored = self.store(near, rows, key=key, values=["slots"], combine=combine)
            for series_key, [new_slots] in stored.written.items():
                changed_keys.append(series_key)
                added += count_filled(new_slots)
                if series_key in stored.replaced:
                    [old_slots] = stored.replaced[series_key]
                    added -= count_filled(old_slots)
                    corrected += count_corrected(old_slots, new_slots)
        given = sum(count_filled(slots) for slots in series.values())
        return Tally(added, corrected, unchanged=given - added - corrected), changed_keys

    def retire(self, model: type[Any], ids: Iterable[int]) -> None:
        """Mark rows as replaced. They stay in the table, for reads as of an earlier revision."""
        if self._draft:
            self._draft.retire(model, ids)
            return
        for batch in batches(ids):
            model.objects.filter(pk__in=batch).update(replaced_in=self.revision)

    def _insert(
        self, model: type[Any], names: Sequence[str], rows: Mapping[Values, Values]
    ) -> None:
        whole_rows = (row_key + row_values for row_key, row_values in rows.items())
        if self._draft:
            self._draft.add(model, names, whole_rows)
        else:
            bulk.insert(model, names, whole_rows, added_in=self.revision.pk)
