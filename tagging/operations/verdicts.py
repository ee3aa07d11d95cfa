"""Keep every verdict in step with its inputs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import date, datetime
from functools import reduce
from operator import or_
from typing import Any

from portal import markettime
from portal.batches import batches
from portal.markettime import DAY, DateRange
from portal.masterfile.queries import master_file
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Values, revise
from tagging import models
from tagging.queries import days
from tagging.rules import book, etag
from tagging.rules.awards import AwardBook
from tagging.rules.findings import Case

_VALUES = ("verdict", "counts", "legs", "needs_dispatcher", "findings")
_SETTLED_ON = slice(0, 3)  # A change to the rest cannot move a statement.
_MOST_ON_CRNS_UNSPLIT = 5_000


@dataclass(frozen=True, slots=True)
class _DueTag:
    """What is kept of a tag until its turn comes, as a large file's tags do not fit in memory."""

    row_id: int
    dates: DateRange
    names_a_crn: bool
    submission_order: tuple[datetime, str]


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
    due = _tags_to_check(sc, dates)
    if not due:
        return
    awards = AwardBook(days.awards(sc, reduce(or_, (tag.dates for tag in due))))
    for batch in batches(_verdicts(due, awards, now=change.at)):
        verdicts: dict[Values, Values] = {(sc, tag.row_id): values for tag, values in batch}
        existing = models.Verdict.objects.filter(tag__in=[tag.row_id for tag, _ in batch])
        stored = change.store(existing, verdicts, key=["sc", "tag"], values=_VALUES)
        for tag, new in batch:
            old = stored.replaced.get((sc, tag.row_id))
            if old and old[_SETTLED_ON] != new[_SETTLED_ON]:
                # A verdict holds for all of the tag's days.
                change.touch(Touch.Scope.SC, sc, tag.dates)


def _verdicts(
    due: list[_DueTag], awards: AwardBook, *, now: datetime
) -> Iterator[tuple[_DueTag, Values]]:
    """Check tags one at a time in the order submitted, as earlier ones use up a CRN's limit."""
    registered = master_file()
    for group in _independent_groups(due):
        on_crns: list[Case] = []
        for tag, row in _with_rows(sorted(group, key=lambda tag: tag.submission_order)):
            case = Case(_parse(row.document), registered, awards, now, earlier_on_crns=on_crns)
            checked = book.check(case, row.amended.decision)
            if checked.counts and any(leg.uses_crn for leg in checked.legs):
                on_crns.append(case)
            values = (
                checked.verdict,
                checked.counts,
                [asdict(leg) for leg in checked.legs],
                checked.awaits_review or bool(row.amended.pending),
                [asdict(finding) for finding in checked.findings],
            )
            yield tag, values


def _independent_groups(due: list[_DueTag]) -> list[list[_DueTag]]:
    """Split tags where no CRN's limit is shared, so that few are remembered at any one time."""
    on_crns = [tag for tag in due if tag.names_a_crn]
    if len(on_crns) <= _MOST_ON_CRNS_UNSPLIT:
        return [due]  # Pages list verdicts as they were stored, so one order for all is better.
    groups = [[tag for tag in due if not tag.names_a_crn]]
    last_date = date.min
    for tag in sorted(on_crns, key=lambda tag: tag.dates.first):
        if tag.dates.first > last_date:
            groups.append([])
        groups[-1].append(tag)
        last_date = max(last_date, tag.dates.last)
    return groups


def _with_rows(tags: Iterable[_DueTag]) -> Iterator[tuple[_DueTag, models.Tag]]:
    for batch in batches(tags):
        rows = models.Tag.objects.in_bulk([tag.row_id for tag in batch])
        for tag in batch:
            yield tag, rows.pop(tag.row_id)


def _tags_to_check(sc: str, dates: DateRange) -> list[_DueTag]:
    """The tags on those dates, widened until it takes in all that may share a CRN's limit."""
    due: dict[int, _DueTag] = {}
    while True:
        rows = models.Tag.objects.current().filter(days.overlapping(dates), sc=sc)
        for row_id, document in rows.values_list("pk", "document").iterator(chunk_size=100):
            if row_id not in due:
                tag = _parse(document)
                due[row_id] = _DueTag(
                    row_id, tag.dates, tag.names_a_crn, book.submission_order(tag)
                )
        wider = reduce(or_, (tag.dates for tag in due.values() if tag.names_a_crn), dates)
        if wider == dates:
            return list(due.values())
        dates = wider


def _parse(document: str) -> etag.Tag:
    """A row's ``value`` is cached, and a cache of thousands of long tags would fill the memory."""
    return etag.Tag.model_validate_json(document)
