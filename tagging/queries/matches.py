"""Matches and gaps, which always follow the current inputs."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import Any

from portal import markettime
from portal.files.export import Export
from portal.markettime import DateRange
from tagging.queries import days
from tagging.rules import board, matching

COLUMNS = ("sc", "market_id", "product", "contract", "interval_start", *matching.Match._fields)


def export(dates: DateRange, *, scs: Iterable[str] | None = None) -> Export:
    return Export(COLUMNS, _rows(dates, None if scs is None else set(scs)))


def _rows(dates: DateRange, scs: set[str] | None) -> Iterator[tuple[Any, ...]]:
    for sc, trade_date in sorted((sc, day) for day, sc in days.scheduled(dates)):
        if scs is None or sc in scs:
            yield from rows(sc, trade_date)


def rows(sc: str, trade_date: date) -> Iterator[tuple[Any, ...]]:
    day = days.day(sc, trade_date)
    for key in day.keys:
        found = zip(markettime.intervals(trade_date), matching.matches(day, key), strict=True)
        yield from ((sc, *key, start, *match) for start, match in found if match)


def gaps(sc: str, *, now: datetime, ahead: timedelta) -> list[board.Gap]:
    """From the hour under way, in time order."""
    found = [
        gap
        for trade_date in markettime.trade_dates(now, now + ahead)
        for gap in board.gaps(days.day(sc, trade_date), start=now, stop=now + ahead)
    ]
    return sorted(found, key=lambda gap: (gap.start, gap.key))
