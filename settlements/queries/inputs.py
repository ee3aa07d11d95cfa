"""The inputs of a statement, as they stood after a revision."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from portal import markettime
from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.masterfile.records import Tie
from settlements.formulas.day import Day, PriceBook
from settlements.formulas.facts import Prices
from settlements.models import Market, Price
from tagging import queries as tagging


def day(sc: str, trade_date: date, *, as_of: int) -> Day:
    dates = DateRange(trade_date, trade_date)
    tags = map(tagging.checked_tag, tagging.verdicts(sc, dates, as_of=as_of))
    return Day(
        sc=sc,
        trade_date=trade_date,
        master_file=master_file(scs=[sc], as_of=as_of),
        awards=tagging.awards(sc, dates, as_of=as_of),
        tags=[checked for checked in tags if trade_date in checked.tag.days],
    )


def price_rows(tie: Tie, start: datetime, stop: datetime, *, as_of: int) -> QuerySet[Any]:
    """A tie's prices. Those given for the tie itself come last, and outrank its node's."""
    return (
        Price.objects.as_of(as_of)
        .filter(node=tie.price_node, tie__in=["", tie.code, tie.tag_point])
        .filter(interval_start__gte=start, interval_start__lt=stop)
        .exclude(market=Market.HASP)  # Advisory, and never a stand-in for the FMM.
        .order_by("tie")
    )


def price_book(ties: Iterable[Tie], trade_date: date, *, as_of: int) -> PriceBook:
    start, stop = markettime.day_start(trade_date), markettime.day_stop(trade_date)
    book = {}
    for tie in ties:
        rows = price_rows(tie, start, stop, as_of=as_of)
        lmps: dict[tuple[str, datetime], Decimal] = {
            (market, at): lmp for market, at, lmp in rows.values_list("market", "interval_start", "lmp")
        }
        for at in markettime.steps(start, stop):
            *rtd, fmm, day_ahead = map(lmps.get, price_keys(at))
            book[tie.code, at] = Prices(tuple(rtd), fmm, day_ahead)
    return book


def price_keys(interval_start: datetime) -> list[tuple[str, datetime]]:
    """The five prices of an interval: three RTD, the FMM and the day-ahead."""
    return [
        *((Market.RTD, interval_start + markettime.FIVE_MINUTES * n) for n in range(3)),
        (Market.FMM, interval_start),
        (Market.DAM, markettime.floor(interval_start, markettime.HOUR)),
    ]
