"""Keep every verdict in step with its inputs."""

from collections import defaultdict
from dataclasses import asdict
from datetime import datetime
from functools import reduce
from operator import or_
from typing import Any

from portal import markettime
from portal.markettime import DAY, DateRange
from portal.masterfile.queries import master_file
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Values, revise
from tagging import models
from tagging.queries import days
from tagging.rules import book
from tagging.rules.awards import AwardBook

_VALUES = ("verdict", "counts", "legs", "needs_dispatcher", "findings")
_SETTLED_ON = slice(0, 3)  # A change to the rest cannot move a statement.


def recheck_tags(change: Change, **kwargs: Any) -> None:
    """Receives ``revised``: run the rule book again on each tag that the revision may affect."""
    due: dict[str, set[DateRange]] = defaultdict(set)
    for (scope, sc), spans in change.touched.items():
        if scope == Touch.Scope.SC:
            due[sc] |= spans
    for name in change.redefined:
        naming = models.Tag.objects.current().filter(names__icontains=name)
        for sc, first, last in naming.values_list("sc", "first_date", "last_date").distinct():
            due[sc].add(DateRange(first, last))
    for sc, spans in due.items():
        for dates in markettime.merged(spans):
            _recheck(change, sc, dates)


def recheck_dynamic_tags(*, now: datetime) -> None:
    """One warning depends on the clock: that an hour's actual value is overdue."""
    today = markettime.trade_date(now)
    dates = DateRange(today - DAY, today)
    recent = models.Tag.objects.current().filter(days.overlapping(dates), is_dynamic=True)
    for sc in set(recent.values_list("sc", flat=True)):
        with revise(actor=None, source="The hourly check of dynamic tags", now=now) as change:
            _recheck(change, sc, dates)


def _recheck(change: Change, sc: str, dates: DateRange) -> None:
    rows, dates = _tags_to_check(sc, dates)
    if not rows:
        return
    tags = [row.value for row in rows.values()]
    awards = AwardBook(days.awards(sc, reduce(or_, (tag.dates for tag in tags))))
    decisions = {tag_id: row.amended.decision for tag_id, row in rows.items()}
    verdicts: dict[Values, Values] = {}
    for checked in book.check_all(tags, master_file(), awards, now=change.at, decisions=decisions):
        row = rows[checked.tag.tag_id]
        verdicts[sc, row.pk] = (
            checked.verdict,
            checked.counts,
            [asdict(leg) for leg in checked.legs],
            checked.awaits_review or bool(row.amended.pending),
            [asdict(finding) for finding in checked.findings],
        )
    stored = change.store(days.verdicts(sc, dates), verdicts, key=["sc", "tag"], values=_VALUES)
    for row in rows.values():
        old, new = stored.replaced.get((sc, row.pk)), stored.written.get((sc, row.pk))
        if old and new and old[_SETTLED_ON] != new[_SETTLED_ON]:
            # A verdict holds for all of the tag's days.
            change.touch(Touch.Scope.SC, sc, DateRange(row.first_date, row.last_date))


def _tags_to_check(sc: str, dates: DateRange) -> tuple[dict[str, models.Tag], DateRange]:
    """The tags on those dates, widened until it takes in all that may share a CRN's limit."""
    while True:
        found = models.Tag.objects.current().filter(days.overlapping(dates), sc=sc)
        rows = {row.tag_id: row for row in found}
        wider = reduce(or_, (r.value.dates for r in rows.values() if r.value.names_a_crn), dates)
        if wider == dates:
            return rows, dates
        dates = wider
