"""How far back OASIS goes. For an older date it says only that it has no data."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from portal.markettime import DAY, DateRange
from settlements.oasis.client import Query

MONTHS = 39  # OASIS keeps prices for about this long.


def oldest_kept(today: date) -> date:
    """The same day of the month ``MONTHS`` ago, or that month's last day if it is shorter."""
    months_since_year_zero = today.year * 12 + today.month - 1
    year, months_into_year = divmod(months_since_year_zero - MONTHS, 12)
    month = months_into_year + 1
    _, days_in_month = monthrange(year, month)
    return date(year, month, min(today.day, days_in_month))


def split(queries: Iterable[Query], *, oldest: date) -> tuple[list[Query], list[list[Query]]]:
    """Cut the queries at the oldest date that OASIS keeps.

    Returns those from that date on, and then the earlier ones. The earlier ones come in a list for
    each market and set of nodes, newest first.
    """
    available = []
    expired = defaultdict(list)
    for query in queries:
        if dates := query.dates & DateRange(first=oldest):
            available.append(replace(query, dates=dates))
        if dates := query.dates & DateRange(last=oldest - DAY):
            expired[query.market, tuple(query.nodes)].append(replace(query, dates=dates))
    for series in expired.values():
        series.sort(key=lambda query: query.dates.first, reverse=True)
    return available, list(expired.values())


def note(oldest: date, consequence: str) -> str:
    return (
        f"these dates are past OASIS's retention of about {MONTHS} months, back to {oldest}, so "
        f"{consequence}. Load older prices from files, such as those of CAISO's Historical OASIS "
        "Data Downloader"
    )
