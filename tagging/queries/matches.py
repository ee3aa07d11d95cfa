"""Matches and gaps, which always follow the current inputs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from portal import markettime
from portal.files.export import Export
from portal.markettime import DateRange
from tagging import models
from tagging.queries import days
from tagging.rules import board, matching
from tagging.rules.amendments import Amendments
from tagging.rules.day import Day

COLUMNS = ("sc", "market_id", "product", "contract", "interval_start", *matching.Match._fields)


def export(dates: DateRange, *, scs: Iterable[str] | None = None) -> Export:
    """Export every interval's match on those dates, for some SCs or for all."""
    return Export(COLUMNS, _rows(dates, None if scs is None else set(scs)))


def _rows(dates: DateRange, scs: set[str] | None) -> Iterator[tuple[Any, ...]]:
    for sc, trade_date in sorted((sc, day) for day, sc in days.scheduled(dates)):
        if scs is None or sc in scs:
            yield from rows(sc, trade_date)


def rows(sc: str, trade_date: date) -> Iterator[tuple[Any, ...]]:
    """Yield the values of ``COLUMNS`` for each interval of the day with an award or a tag."""
    day = days.day(sc, trade_date)
    for key in day.keys:
        matches = matching.matches(day, key)
        for start, match in zip(markettime.intervals(trade_date), matches, strict=True):
            if match:
                yield sc, *key, start, *match


def end_of_tomorrow(now: datetime) -> datetime:
    """Today and its warnings look this far, since the day-ahead market reaches no further."""
    return markettime.day_stop(markettime.trade_date(now) + markettime.DAY)


def gaps(sc: str, *, now: datetime, ahead: timedelta) -> list[board.Gap]:
    """Return an SC's gaps from the hour under way onward, in time order."""
    dates = markettime.trade_dates(now, now + ahead)
    return gaps_in([days.day(sc, trade_date) for trade_date in dates], start=now, stop=now + ahead)


def gaps_in(of_days: Sequence[Day], *, start: datetime, stop: datetime) -> list[board.Gap]:
    """Return the gaps in the hours of these days that overlap a span, in time order."""
    amended = _amended(of_days)
    unordered = (
        gap
        for day in of_days
        for gap in board.gaps(day, start=start, stop=stop, amended=amended[day.sc])
    )
    return sorted(unordered, key=lambda gap: (gap.start, gap.key))


def _amended(of_days: Sequence[Day]) -> Mapping[str, board.Amended]:
    """What was done to their tags in the portal, by SC."""
    dates = [day.trade_date for day in of_days]
    rows = models.Tag.objects.current().filter(
        days.overlapping(DateRange(min(dates), max(dates))), sc__in={day.sc for day in of_days}
    )
    by_sc: dict[str, dict[str, Amendments]] = defaultdict(dict)
    for sc, tag_id, stored in rows.exclude(amendments={}).values_list("sc", "tag_id", "amendments"):
        by_sc[sc][tag_id] = Amendments.model_validate(stored)
    return by_sc
