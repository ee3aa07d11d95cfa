"""Addresses of the lines behind a figure."""

from urllib.parse import urlencode

from django.urls import reverse

from portal.markettime import DateRange
from settlements.models import LineRow, Statement


def lines(dates: DateRange, /, **filters: object) -> str:
    """The page of lines. A blank filter is left out."""
    query = {"from": dates.first, "to": dates.last} | filters
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{reverse('settlements:lines')}?{urlencode(given)}"


def lines_of(statement: Statement, **filters: object) -> str:
    """That page has only the newest version, so the caller must know that this is it."""
    day = statement.trade_date
    return lines(DateRange(day, day), sc=statement.sc_id, rules=statement.rules, **filters)


def explanation(line: LineRow) -> str:
    return reverse("settlements:interval", args=[line.ledger_id, line.slot])
