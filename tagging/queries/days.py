"""An SC's awards and tags as plain values, now or as they stood after a revision."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from portal.batches import batches
from portal.markettime import DateRange, one_day
from portal.masterfile.queries import master_file
from tagging import models
from tagging.queries.stored_tags import stored_tag
from tagging.rules.awards import Award, Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day
from tagging.rules.outline import covers

CHECKED_FIELDS = ("tag", "tag__document", "legs", "findings", "verdict", "counts")
_AWARD_FIELDS = ("trade_date", "slots", *Key._fields)


def day(sc: str, trade_date: date, *, as_of: int | None = None) -> Day:
    return next(of_scs([sc], trade_date, as_of=as_of))


def of_scs(scs: Sequence[str], trade_date: date, *, as_of: int | None = None) -> Iterator[Day]:
    """Several SCs' days, in as many queries as one."""
    registered = master_file(as_of=as_of)
    awarded = models.Award.objects.as_of(as_of).filter(sc__in=scs, trade_date=trade_date)
    awards_by_sc = _awards_by_sc(awarded)
    tags_by_sc = _tags_by_sc(scs, trade_date, as_of=as_of)
    for sc in scs:
        tags = sorted(tags_by_sc[sc], key=lambda checked: checked.outline.tag_id)
        yield Day(sc, trade_date, registered, awards_by_sc.get(sc, []), tags)


def awards_alone(trade_date: date) -> Iterator[Day]:
    """Every SC's day, without its tags."""
    awarded = models.Award.objects.current().filter(trade_date=trade_date)
    registered = master_file()
    for sc, its_awards in _awards_by_sc(awarded).items():
        yield Day(sc, trade_date, registered, its_awards, tags=[])


def award_rows(sc: str, dates: DateRange, *, as_of: int | None = None) -> QuerySet[Any]:
    rows = models.Award.objects.as_of(as_of)
    return rows.filter(sc=sc, trade_date__range=(dates.first, dates.last))


def awards(sc: str, dates: DateRange, *, as_of: int | None = None) -> list[Award]:
    return awards_in(award_rows(sc, dates, as_of=as_of))


def awards_in(rows: QuerySet[Any]) -> list[Award]:
    return _awards(rows.values(*_AWARD_FIELDS))


def verdicts(sc: str, dates: DateRange, *, as_of: int | None = None) -> QuerySet[Any]:
    """The verdict on each tag that may cover those dates."""
    return models.Verdict.objects.as_of(as_of).filter(overlapping(dates, via="tag__"), tag__sc=sc)


def checked_tags(sc: str, dates: DateRange, *, as_of: int | None = None) -> list[CheckedTag]:
    return _checked(verdicts(sc, dates, as_of=as_of).values_list(*CHECKED_FIELDS))


def verdict_values(sc: str, dates: DateRange, *fields: str) -> Iterator[tuple[Any, ...]]:
    """Some fields of the current verdict on each tag that may cover those dates."""
    tag_rows = models.Tag.objects.current().filter(overlapping(dates), sc=sc)
    return verdict_values_of(list(tag_rows.values_list("pk", flat=True)), *fields)


def verdict_values_of(row_ids: Iterable[int], *fields: str) -> Iterator[tuple[Any, ...]]:
    for batch in batches(row_ids):
        yield from models.Verdict.objects.current().filter(tag__in=batch).values_list(*fields)


def rows_on_crns(sc: str, crns: Collection[str], dates: DateRange) -> list[int]:
    """The tags on any of these CRNs. No tag is read to find them, as some are very long."""
    return [
        row_id
        for row_id, legs in verdict_values(sc, dates, "tag", "legs")
        if any(leg["contract"] in crns for leg in legs)
    ]


def rows_naming(sc: str, market_id: str, dates: DateRange) -> list[int]:
    """The tags with a leg under that market ID."""
    return [
        row_id
        for row_id, legs in verdict_values(sc, dates, "tag", "legs")
        if any(leg["market_id"] == market_id for leg in legs)
    ]


def checked_rows(row_ids: Iterable[int]) -> list[CheckedTag]:
    return _checked(verdict_values_of(row_ids, *CHECKED_FIELDS))


def overlapping(dates: DateRange, *, via: str = "") -> Q:
    """A filter for the tags that may cover those dates. ``via`` is the path to the tag's row."""
    return Q(**{f"{via}first_date__lte": dates.last, f"{via}last_date__gte": dates.first})


def scheduled(dates: DateRange) -> set[tuple[date, str]]:
    """Each trade date and SC that has an award or a tag."""
    rows = models.Award.objects.current().filter(trade_date__range=(dates.first, dates.last))
    return {*rows.values_list("trade_date", "sc").distinct(), *tagged(dates)}


def tagged(dates: DateRange, *, scs: Sequence[str] | None = None) -> Iterator[tuple[date, str]]:
    """Each trade date and SC that lies between the first and last dates of a tag."""
    tags = models.Tag.objects.current().filter(overlapping(dates))
    if scs is not None:
        tags = tags.filter(sc__in=scs)
    for sc, first, last in tags.values_list("sc", "first_date", "last_date").distinct():
        for trade_date in DateRange(first, last) & dates:
            yield trade_date, sc


def _awards_by_sc(rows: QuerySet[Any]) -> dict[str, list[Award]]:
    rows_by_sc = defaultdict(list)
    for row in rows.values("sc", *_AWARD_FIELDS):
        rows_by_sc[row["sc"]].append(row)
    return {sc: _awards(its_rows) for sc, its_rows in rows_by_sc.items()}


def _tags_by_sc(
    scs: Sequence[str], trade_date: date, *, as_of: int | None
) -> Mapping[str, list[CheckedTag]]:
    # With a join in place of these IDs, PostgreSQL misjudges the dates and scans every verdict.
    tag_rows = models.Tag.objects.filter(overlapping(one_day(trade_date)), sc__in=scs)
    tags_by_sc: dict[str, list[CheckedTag]] = defaultdict(list)
    for row_ids in batches(tag_rows.values_list("pk", flat=True)):
        judged = models.Verdict.objects.as_of(as_of).filter(tag__in=row_ids)
        for verdict in judged.values("sc", *CHECKED_FIELDS):
            checked = stored_tag(verdict)
            if covers(checked.outline, trade_date):
                tags_by_sc[verdict["sc"]].append(checked)
    return tags_by_sc


def _awards(rows: Iterable[Mapping[str, Any]]) -> list[Award]:
    unsorted = []
    for row in rows:
        key = Key(row["market_id"], row["product"], row["contract"])
        unsorted.append(Award(key, row["trade_date"], row["slots"]))
    return sorted(unsorted, key=lambda award: (award.trade_date, award.key))


def _checked(rows: Iterable[Sequence[Any]]) -> list[CheckedTag]:
    unsorted = [models.checked_tag(*row) for row in rows]
    return sorted(unsorted, key=lambda checked: checked.tag.tag_id)
