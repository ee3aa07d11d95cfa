"""A page of a tag's timeline, in at most three queries however many versions it has."""

import json
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from functools import reduce
from itertools import chain, islice, pairwise
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, Q

from portal.audit.models import Entry
from portal.revisions.models import Touch
from tagging import models
from tagging.operations.amending import PORTAL
from tagging.queries import tags
from tagging.rules import timeline
from tagging.rules.etag import TagChange
from tagging.rules.timeline import EventKind, RecheckCause, Snapshot, TagEvent, Version

_ASKING = ("tag.late-adjustment", "tag.held-adjustment")
_DECIDING = {
    EventKind.CHANGE_APPROVED: "tag.approve-change",
    EventKind.CHANGE_DENIED: "tag.deny-change",
}
# A revision is stamped before it waits for its locks, so its log entry can be somewhat later.
_LOGGED_WITHIN = timedelta(minutes=10)


class Place(NamedTuple):
    """An event's place. It stays the same as later events are added."""

    verdict_id: int = 0  # 0 stands for the newest verdict.
    skipped: int = 0  # This many of that verdict's events are newer.

    def __str__(self) -> str:
        return f"{self.verdict_id}-{self.skipped}"


NEWEST = Place()


def events(
    tag: models.Tag, *, most: int, start: Place = NEWEST, as_of: int | None = None
) -> list[tuple[Place, TagEvent]]:
    """Return up to ``most`` of a tag's events from ``start`` on, with the newest first.

    Any version of the tag will do. The caller must have checked that the user may see it.
    """
    # Each version has an event. One more is read to compare with, and one as ``start`` may be
    # past the last event of its own.
    versions = _versions(tag, most=most + 2, start=start, as_of=as_of)
    placed = dict(islice(_placed(versions, start), most))
    placed |= _with_reasons(tag, placed)
    placed |= _with_awards_as_cause(tag, placed)
    return list(placed.items())


def _versions(
    tag: models.Tag, *, most: int, start: Place, as_of: int | None
) -> Iterator[tuple[int, Version]]:
    """Yield the versions, newest first, with their verdicts' IDs. A long tag's are large, so they
    are read a few at a time.
    """
    # A verdict that its own revision replaced was never in force.
    rows = tags.history(tag).filter(Q(replaced_in=None) | Q(replaced_in__gt=F("added_in")))
    if start.verdict_id:
        rows = rows.filter(pk__lte=start.verdict_id)
    if as_of is not None:
        rows = rows.filter(added_in__lte=as_of)
    # The IDs are picked first, so that the database does not sort every version's document.
    wanted = models.Verdict.objects.filter(pk__in=rows.order_by("-pk").values("pk")[:most])
    newer: Version | None = None
    for row in wanted.select_related("tag", "added_in__actor").order_by("-pk").iterator(10):
        if newer and newer.row_id == row.tag_id:
            document = newer.document
        else:
            document = json.loads(row.tag.document)
        revision = row.added_in
        # The revision's source is left out, as a file's name may name another SC.
        record = Snapshot(
            revision=revision.pk,
            at=revision.at,
            supplier=revision.supplier,
            is_from_portal=revision.source == PORTAL,
            alters_master_file=revision.in_master_file,
            state=document["state"],
            verdict=row.verdict,
            counts=row.counts,
            findings=row.findings,
            rule_book=row.rule_book,
        )
        newer = Version(row.tag_id, document, row.tag.amendments, record)
        yield row.pk, newer


def _placed(
    versions: Iterable[tuple[int, Version]], start: Place
) -> Iterator[tuple[Place, TagEvent]]:
    """Compare each version with the one before it, and yield the events from ``start`` on."""
    nothing_earlier = [(0, None)]
    for (verdict_id, version), (_, earlier) in pairwise(chain(versions, nothing_earlier)):
        assert version is not None
        for skipped, event in enumerate(reversed(timeline.events(earlier, version))):
            if verdict_id != start.verdict_id or skipped >= start.skipped:
                yield Place(verdict_id, skipped), event


def _with_reasons(tag: models.Tag, placed: dict[Place, TagEvent]) -> dict[Place, TagEvent]:
    """Return the decisions on changes, with the reasons that only the audit log has.

    The log names no revision. But a decision follows the last change that it decides, which the log
    has in full.
    """
    decisions = {place: event for place, event in placed.items() if event.kind in _DECIDING}
    if not decisions:
        return {}
    # The log is indexed by time, and not by tag.
    spans = (
        Q(at__range=(event.changes[-1].at, event.record.at + _LOGGED_WITHIN))
        for event in decisions.values()
    )
    logged = Entry.objects.filter(
        reduce(operator.or_, spans),
        sc=tag.sc_id,
        subject=tag.tag_id,
        action__in=(*_ASKING, *_DECIDING.values()),
    )
    reasons: dict[tuple[str, TagChange | None], list[str]] = defaultdict(list)
    last_asked = None
    for action, details in logged.order_by("pk").values_list("action", "after"):
        if action in _ASKING:
            last_asked = TagChange.model_validate(details)
        elif details:
            reasons[action, last_asked].append(details["reason"])
    explained = {}
    for place, event in decisions.items():
        # The same change may be asked for twice. Events run newest first, so take the last reason.
        if given := reasons[_DECIDING[event.kind], event.changes[-1]]:
            explained[place] = replace(event, reason=given.pop())
    return explained


def _with_awards_as_cause(tag: models.Tag, placed: dict[Place, TagEvent]) -> dict[Place, TagEvent]:
    """Blame awards for each unexplained recheck whose revision stored some of the SC's."""
    unexplained = {
        place: event
        for place, event in placed.items()
        if event.kind == EventKind.RECHECKED and not event.cause
    }
    if not unexplained:
        return {}
    # Awards are not indexed by revision, so they are looked for on the dates that it touched.
    awards = models.Award.objects.filter(
        sc=tag.sc_id,
        trade_date__range=(OuterRef("first_date"), OuterRef("last_date")),
        added_in=OuterRef("revision"),
    )
    touches = Touch.objects.filter(
        Exists(awards),
        revision__in={event.record.revision for event in unexplained.values()},
        scope=Touch.Scope.SC,
        name=tag.sc_id,
    )
    with_awards = set(touches.values_list("revision", flat=True))
    return {
        place: replace(event, cause=RecheckCause.AWARDS)
        for place, event in unexplained.items()
        if event.record.revision in with_awards
    }
