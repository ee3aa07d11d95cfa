"""How far back OASIS goes. For an older date it says only that it has no data."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from portal.markettime import DAY, DateRange
from settlements.oasis.client import Query

MONTHS = 39


def oldest_kept(today: date) -> date:
    year, months_before = divmod(today.year * 12 + today.month - 1 - MONTHS, 12)
    month = months_before + 1
    _, days_in_month = monthrange(year, month)
    return date(year, month, min(today.day, days_in_month))


def split(queries: Iterable[Query], *, oldest: date) -> tuple[list[Query], list[list[Query]]]:
    """The queries for dates that are kept, and the others by market and nodes, newest first."""
    kept = []
    expired = defaultdict(list)
    for query in queries:
        if dates := query.dates & DateRange(first=oldest):
            kept.append(replace(query, dates=dates))
        if dates := query.dates & DateRange(last=oldest - DAY):
            expired[query.market, *query.nodes].append(replace(query, dates=dates))
    return kept, [
        sorted(alike, key=lambda query: query.dates.first, reverse=True)
        for alike in expired.values()
    ]


def note(oldest: date, consequence: str) -> str:
    return (
        f"these dates are past OASIS's retention of about {MONTHS} months, back to {oldest}, so "
        f"{consequence}. Load older prices from files, such as those of CAISO's Historical OASIS "
        "Data Downloader"
    )
