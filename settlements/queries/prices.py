"""Prices by intertie, now or as they stood after a revision."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import QuerySet

from portal import markettime
from portal.exact import Fraction
from portal.masterfile.queries import master_file
from portal.masterfile.records import Tie
from portal.revisions.queries import Stamp
from settlements.formulas.day import PriceBook
from settlements.formulas.prices import Prices
from settlements.models import PRICE_STEPS, Market, Price

# HASP prices are advisory, and never a stand-in for the FMM's.
BINDING_MARKETS = (Market.RTD, Market.FMM, Market.DAM)


class PriceSeries(NamedTuple):
    tie: str  # Empty for the node's own, which so sorts first.
    node: str
    market: str
    slots: tuple[str, ...]


def rows(ties: Iterable[Tie], *, as_of: int | None = None) -> QuerySet[Any]:
    nodes = {tie.price_node for tie in ties}
    return Price.objects.as_of(as_of).filter(node__in=nodes, market__in=BINDING_MARKETS)


def is_for(tie: Tie, node: str, name: str) -> bool:
    return node == tie.price_node and name in ("", tie.code, tie.tag_point)


def price_book(
    ties: Sequence[Tie],
    trade_date: date,
    *,
    as_of: int | None = None,
    unwritten: Iterable[PriceSeries] = (),
) -> PriceBook:
    """The ``unwritten`` series of a preview stand in for any stored ones with their keys."""
    stored = rows(ties, as_of=as_of).filter(trade_date=trade_date).values_list(*PriceSeries._fields)
    by_key = {(s.tie, s.node, s.market): s for s in (*map(PriceSeries._make, stored), *unwritten)}
    series = sorted(by_key.values())
    count = len(markettime.intervals(trade_date))
    return {
        tie.code: _by_slot(
            count, tuple((s.market, s.slots) for s in series if is_for(tie, s.node, s.tie))
        )
        for tie in ties
    }


@lru_cache(maxsize=8)
def market_book(trade_date: date, revision: Stamp) -> PriceBook:
    """Every intertie's prices. All of a run's jobs for a trade date share one reading."""
    ties = list(master_file(as_of=revision.number).ties_on(trade_date).values())
    return price_book(ties, trade_date, as_of=revision.number)


@lru_cache(maxsize=256)
def _by_slot(count: int, series: tuple[tuple[str, tuple[str, ...]], ...]) -> list[Prices]:
    """A price for the tie outranks its node's."""
    lmps = {
        (market, index): Fraction(text)
        for market, slots in series
        for index, text in enumerate(slots)
        if text
    }
    found = ([lmps.get(place) for place in places(slot)] for slot in range(count))
    return [Prices(tuple(rtd), fmm, day_ahead) for *rtd, fmm, day_ahead in found]


def places(slot: int) -> list[tuple[str, int]]:
    """Where an interval's five prices are in their series: three RTD, the FMM and day-ahead."""
    return [
        *((Market.RTD, 3 * slot + n) for n in range(3)),
        (Market.FMM, slot),
        (Market.DAM, slot // 4),
    ]


def start_of(market: str, trade_date: date, index: int) -> datetime:
    return markettime.day_start(trade_date) + PRICE_STEPS[market] * index


def lmps(price: Price) -> Iterator[tuple[datetime, Decimal]]:
    for index, text in enumerate(price.slots):
        if text:
            yield start_of(price.market, price.trade_date, index), Decimal(text)


def latest(tie: Tie, *, now: datetime, stamp: Stamp) -> Prices | None:
    """The last price known in each market. Another market's stands in for one that has none."""
    known = {}
    for price in _recent(
        tie.price_node, tie.code, tie.tag_point, markettime.trade_date(now), stamp
    ):
        elapsed = (now - markettime.day_start(price.trade_date)) // PRICE_STEPS[price.market]
        if text := next(filter(None, reversed(price.slots[: elapsed + 1])), None):
            known[price.market] = Fraction(text)
    if not known:
        return None
    best = next(known[market] for market in BINDING_MARKETS if market in known)
    return Prices((best,) * 3, known.get(Market.FMM, best), known.get(Market.DAM, best))


@lru_cache(maxsize=256)
def _recent(node: str, code: str, point: str, today: date, stamp: Stamp) -> list[Price]:
    """The last few series, the oldest first."""
    found = Price.objects.as_of(stamp.number).filter(
        node=node, tie__in=["", code, point], market__in=BINDING_MARKETS, trade_date__lte=today
    )
    return list(found.order_by("-trade_date", "-tie")[:12])[::-1]
