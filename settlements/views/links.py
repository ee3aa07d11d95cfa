"""Addresses that several pages link to, such as that of the lines behind a figure."""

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
    """A statement's lines. That page has only the newest version, so this must be the newest."""
    day = statement.trade_date
    return lines(DateRange(day, day), sc=statement.sc_id, rules=statement.rules, **filters)


def explanation(line: LineRow) -> str:
    """The page that works one line through."""
    return reverse("settlements:interval", args=[line.ledger_id, line.slot])


def statement(statement: Statement) -> str:
    return reverse("settlements:statement", args=[statement.pk])


def new_run(dates: DateRange, *, rules: str) -> str:
    """The Runs page, with its form filled in."""
    query = {"first_date": str(dates.first), "last_date": str(dates.last), "rules": rules}
    return reverse("settlements:runs", query=query)
