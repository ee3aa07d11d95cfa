"""Keep every verdict in step with its inputs.

``tagging.apps`` connects these functions to the signals of ``portal.revisions``, so a verdict is
stored in the same transaction as the change that moved it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django.utils import timezone

from portal import markettime
from portal.batches import batches
from portal.markettime import DAY, DateRange
from portal.masterfile.queries import master_file
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Values, revise
from tagging import models
from tagging.queries import affected, changes, days, rechecks
from tagging.queries.rechecks import Judgement, VerdictValues
from tagging.rules import versions


def prepare_verdicts(change: Change, **kwargs: Any) -> None:
    """Run the rule book on a draft, before it takes any lock. This receives ``drafted``."""
    changes.judgements(change, master_file())


def recheck_tags(change: Change, **kwargs: Any) -> None:
    """Store a verdict for each tag that a revision may affect. This receives ``revised``."""
    judged = changes.judgements(change, master_file())
    _retire_verdicts_of_replaced_tags(change)
    for sc, judgements in judged.items():
        _store(change, sc, judgements)

    # Where another revision came between the draft and now, neither has seen the other's work.
    for sc, missed in change.missed.items():
        touched = change.touched.get((Touch.Scope.SC, sc), ())
        changed = markettime.merged([*touched, *(judgement.dates for judgement in judged[sc])])
        shared = [ours & theirs for ours in changed for theirs in missed if ours.overlaps(theirs)]
        recheck(change, sc, affected.on_dates(sc, shared))


def recheck_dynamic_tags(*, now: datetime) -> None:
    """Check recent dynamic tags again, as an actual value becomes overdue by the clock alone."""
    today = markettime.trade_date(now)
    dates = DateRange(today - DAY, today)
    recent = models.Tag.objects.current().filter(days.overlapping(dates), is_dynamic=True)
    for sc in set(recent.values_list("sc", flat=True)):
        source = "The hourly check of dynamic tags"
        with revise(actor=None, source=source, now=now, scs=[sc]) as change:
            recheck(change, sc, affected.on_dates(sc, [dates], is_dynamic=True))


def adopt_rule_book(*, now: datetime | None = None, **kwargs: Any) -> None:
    """Move tags with hours to come to a new version of the rule book. This receives ``started``."""
    now = now or timezone.now()
    older = affected.under_older_rule_books(DateRange(markettime.trade_date(now)))
    due: dict[str, set[int]] = defaultdict(set)
    for sc, row_id, document in older.values_list("sc", "tag", "tag__document").iterator():
        if versions.has_hours_to_come(models.parse_tag(document), now=now):
            due[sc].add(row_id)
    for sc, row_ids in due.items():
        source = f"The upgrade to version {versions.CURRENT} of the rule book"
        with revise(actor=None, source=source, now=now, scs=[sc]) as change:
            recheck(change, sc, row_ids)


def recheck(change: Change, sc: str, row_ids: set[int], *, adopting: bool = False) -> None:
    """Run the rule book again on these tags, in a revision that holds its locks."""
    if row_ids:
        judgements = rechecks.judge(
            sc, row_ids, registered=master_file(), now=change.at, adopting=adopting
        )
        _store(change, sc, list(judgements))


def _retire_verdicts_of_replaced_tags(change: Change) -> None:
    for batch in batches(change.replaced[models.Tag]):
        scs, tag_ids = {sc for sc, _ in batch}, {tag_id for _, tag_id in batch}
        old_rows = models.Tag.objects.filter(
            sc__in=scs, tag_id__in=tag_ids, replaced_in=change.revision
        )
        outdated = days.verdict_values_of(list(old_rows.values_list("pk", flat=True)), "pk")
        change.retire(models.Verdict, [pk for (pk,) in outdated])


def _store(change: Change, sc: str, judgements: Iterable[Judgement]) -> None:
    # Pages list verdicts as they were stored, so that is done in the order submitted.
    for batch in batches(sorted(judgements, key=lambda judgement: judgement.order)):
        by_row = _by_current_row(sc, batch)
        rows: dict[Values, Values] = {
            (sc, row_id): judgement.values for row_id, judgement in by_row.items()
        }
        existing = models.Verdict.objects.filter(tag__in=by_row)
        stored = change.store(existing, rows, key=["sc", "tag"], values=VerdictValues._fields)
        for (_, row_id), old in stored.replaced.items():
            judgement = by_row[row_id]
            if VerdictValues(*old).settled_on != judgement.values.settled_on:
                # A verdict holds for all of the tag's days.
                change.touch(Touch.Scope.SC, sc, judgement.dates, concerning=())


def _by_current_row(sc: str, judgements: Sequence[Judgement]) -> dict[int, Judgement]:
    """Key the judgements by their tags' row IDs, leaving out any tag that was replaced since."""
    tag_ids = [judgement.tag_id for judgement in judgements]
    rows = models.Tag.objects.current().filter(sc=sc, tag_id__in=tag_ids)
    row_ids = dict(rows.values_list("tag_id", "pk"))
    by_row = {}
    for judgement in judgements:
        row_id = row_ids[judgement.tag_id]
        if judgement.row_id is None or judgement.row_id == row_id:
            by_row[row_id] = judgement
    return by_row
