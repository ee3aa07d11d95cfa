from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from portal.accounts.models import User
from portal.markettime import DateRange
from tagging import models
from tagging.rules import etag
from tagging.rules.awards import AWARD_FIELDS, Award
from tagging.rules.book import CheckedTag
from tagging.rules.findings import Finding
from tagging.rules.legs import Leg


def award_rows(sc: str, dates: DateRange, *, as_of: int | None = None) -> QuerySet[Any]:
    rows = models.Award.objects.as_of(as_of)
    return rows.filter(sc=sc, trade_date__range=(dates.first, dates.last))


def awards(sc: str, dates: DateRange, *, as_of: int | None = None) -> list[Award]:
    rows = award_rows(sc, dates, as_of=as_of).order_by("interval_start")
    return [Award(*row) for row in rows.values_list(*AWARD_FIELDS)]


def verdicts(sc: str, dates: DateRange, *, as_of: int | None = None) -> QuerySet[Any]:
    """The verdict on each tag that may cover those dates, with the tag."""
    rows = models.Verdict.objects.as_of(as_of).filter(overlapping(dates, via="tag__"), tag__sc=sc)
    return rows.select_related("tag").order_by("tag__tag_id")


def current_verdicts(user: User) -> QuerySet[Any]:
    return models.Verdict.objects.current().visible_to(user).select_related("tag")


def checked_tag(row: models.Verdict) -> CheckedTag:
    return CheckedTag(
        tag=etag.Tag.model_validate(row.tag.document),
        legs=[Leg(**leg) for leg in row.legs],
        findings=[Finding(**finding) for finding in row.findings],
        verdict=row.verdict,
        counts=row.counts,
    )


def overlapping(dates: DateRange, *, via: str = "") -> Q:
    return Q(**{f"{via}first_date__lte": dates.last, f"{via}last_date__gte": dates.first})


def days_with_schedules(sc: str, dates: DateRange) -> Iterator[date]:
    """The dates on which the SC has an award or a tag. Some come more than once."""
    yield from award_rows(sc, dates).values_list("trade_date", flat=True).distinct()
    tags = models.Tag.objects.current().filter(overlapping(dates), sc=sc)
    for first, last in tags.values_list("first_date", "last_date").distinct():
        yield from DateRange(max(first, dates.first), min(last, dates.last))
