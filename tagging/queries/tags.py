"""Find tags, and check one without storing it."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from django.db.models import Q, QuerySet

from portal.accounts.models import User
from portal.markettime import one_day
from portal.masterfile.queries import master_file
from tagging import models
from tagging.queries import days
from tagging.rules import book, etag
from tagging.rules.awards import AwardBook
from tagging.rules.book import CheckedTag
from tagging.rules.findings import Case

_PATHS_TO_TRY = 20


def visible(user: User) -> QuerySet[Any]:
    """The current verdict on each tag that the user may see, with the tag."""
    return models.Verdict.objects.current().visible_to(user).select_related("tag")


def search(
    user: User, *, sc: str = "", trade_date: date | None = None, verdict: str = "", text: str = ""
) -> QuerySet[Any]:
    found = visible(user)
    if sc:
        found = found.filter(tag__sc=sc)
    if trade_date:
        found = found.filter(days.overlapping(one_day(trade_date), via="tag__"))
    if verdict:
        found = found.filter(verdict=verdict)
    if text:
        found = found.filter(Q(tag__tag_id__icontains=text) | Q(tag__names__icontains=text))
    return found


def current(sc: str, tag_id: str) -> models.Verdict:
    rows = models.Verdict.objects.current().select_related("tag")
    row: models.Verdict = rows.get(tag__sc=sc, tag__tag_id=tag_id, tag__replaced_in=None)
    return row


def review_queue() -> QuerySet[Any]:
    rows = models.Verdict.objects.current().filter(needs_dispatcher=True)
    return rows.select_related("tag").order_by("-tag__last_date", "pk")


def case(tag: etag.Tag, *, now: datetime) -> Case:
    """The tag against what is stored. A stored tag with its ID is taken to be replaced by it."""
    registered = master_file()
    awards = AwardBook(days.awards(tag.sc, tag.dates))
    earlier: Iterable[etag.Tag] = ()
    if tag.names_a_crn:
        earlier = (
            other.tag
            for other in days.checked_tags(tag.sc, tag.dates)
            if other.counts
            and other.tag.tag_id != tag.tag_id
            and book.submission_order(other.tag) < book.submission_order(tag)
        )
    return Case(tag, registered, awards, now, [Case(t, registered, awards, now) for t in earlier])


def dry_run(tag: etag.Tag, *, now: datetime) -> CheckedTag:
    return book.check(case(tag, now=now))


def last_path(sc: str, intertie: str, direction: str) -> CheckedTag | None:
    """The SC's latest approved tag that only crosses there, with a path that anyone could use."""
    point = master_file().ties[intertie].tag_point
    rows = models.Verdict.objects.current().filter(
        tag__sc=sc, tag__names__icontains=point, verdict=book.APPROVED
    )
    for row in rows.order_by("-tag__last_date", "-pk").select_related("tag")[:_PATHS_TO_TRY]:
        if [(leg.intertie, leg.direction) for leg in row.checked.legs] == [(intertie, direction)]:
            checked: CheckedTag = row.checked
            return checked
    return None
