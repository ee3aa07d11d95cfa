"""An SC's awards and tags as plain values, now or as they stood after a revision."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from portal.markettime import DateRange, one_day
from portal.masterfile.queries import master_file
from tagging import models
from tagging.rules.awards import Award, Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day

CHECKED_FIELDS = ("tag", "tag__document", "legs", "findings", "verdict", "counts")


def day(sc: str, trade_date: date, *, as_of: int | None = None) -> Day:
    dates = one_day(trade_date)
    return Day(
        sc=sc,
        trade_date=trade_date,
        master_file=master_file(as_of=as_of),
        awards=awards(sc, dates, as_of=as_of),
        tags=[c for c in checked_tags(sc, dates, as_of=as_of) if trade_date in c.tag.days],
    )


def award_rows(sc: str, dates: DateRange, *, as_of: int | None = None) -> QuerySet[Any]:
    rows = models.Award.objects.as_of(as_of)
    return rows.filter(sc=sc, trade_date__range=(dates.first, dates.last))


def awards(sc: str, dates: DateRange, *, as_of: int | None = None) -> list[Award]:
    rows = award_rows(sc, dates, as_of=as_of).values_list("trade_date", "slots", *Key._fields)
    found = (Award(Key(*key), trade_date, slots) for trade_date, slots, *key in rows)
    return sorted(found, key=lambda award: (award.trade_date, award.key))


def verdicts(sc: str, dates: DateRange, *, as_of: int | None = None) -> QuerySet[Any]:
    """The verdict on each tag that may cover those dates."""
    return models.Verdict.objects.as_of(as_of).filter(overlapping(dates, via="tag__"), tag__sc=sc)


def checked_tags(sc: str, dates: DateRange, *, as_of: int | None = None) -> list[CheckedTag]:
    rows = verdicts(sc, dates, as_of=as_of).values_list(*CHECKED_FIELDS)
    return sorted((models.checked_tag(*row) for row in rows), key=lambda c: c.tag.tag_id)


def overlapping(dates: DateRange, *, via: str = "") -> Q:
    return Q(**{f"{via}first_date__lte": dates.last, f"{via}last_date__gte": dates.first})


def scheduled(dates: DateRange) -> set[tuple[date, str]]:
    """Each trade date and SC that has an award or a tag."""
    rows = models.Award.objects.current().filter(trade_date__range=(dates.first, dates.last))
    return {*rows.values_list("trade_date", "sc").distinct(), *tagged(dates)}


def tagged(dates: DateRange, *, scs: Sequence[str] | None = None) -> Iterator[tuple[date, str]]:
    tags = models.Tag.objects.current().filter(overlapping(dates))
    tags = tags if scs is None else tags.filter(sc__in=scs)
    for sc, first, last in tags.values_list("sc", "first_date", "last_date").distinct():
        yield from ((d, sc) for d in DateRange(max(first, dates.first), min(last, dates.last)))
