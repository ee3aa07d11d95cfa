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
from settlements.formulas.prices import DayPrices, Prices
from settlements.models import PRICE_STEPS, Market, Price

# HASP prices are advisory, and never a stand-in for the FMM's.
BINDING_MARKETS = (Market.RTD, Market.FMM, Market.DAM)


class PriceSeries(NamedTuple):
    """One market's prices at a node for a trade date."""

    tie: str  # This is empty unless the prices are for one intertie alone.
    node: str
    market: str
    slots: tuple[str, ...]


def rows(ties: Iterable[Tie], *, as_of: int | None = None) -> QuerySet[Any]:
    nodes = {tie.price_node for tie in ties}
    return Price.objects.as_of(as_of).filter(node__in=nodes, market__in=BINDING_MARKETS)


def is_for(tie: Tie, node: str, name: str) -> bool:
    """Whether a series prices this intertie. ``name`` is the tie that the series names, if any."""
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
    return book_of(ties, trade_date, [*map(PriceSeries._make, stored), *unwritten])


def book_of(ties: Sequence[Tie], trade_date: date, loaded: Iterable[PriceSeries]) -> PriceBook:
    """Make a book of series that are already read. Of two with the same key, the later wins."""
    by_key = {}
    for series in loaded:
        by_key[series.tie, series.node, series.market] = series
    # A node's own series sorts first, so that a price for the tie overwrites it.
    in_order = sorted(by_key.values())
    slot_count = len(markettime.intervals(trade_date))
    book = {}
    for tie in ties:
        its_series = tuple(series for series in in_order if is_for(tie, series.node, series.tie))
        book[tie.code] = _by_slot(slot_count, its_series)
    return book


@lru_cache(maxsize=8)
def market_book(trade_date: date, revision: Stamp) -> PriceBook:
    """Every intertie's prices. All of a run's jobs for a trade date share one reading."""
    ties = list(master_file(as_of=revision.number).ties_on(trade_date).values())
    return price_book(ties, trade_date, as_of=revision.number)


@lru_cache(maxsize=256)
def _by_slot(slot_count: int, every_series: tuple[PriceSeries, ...]) -> DayPrices:
    """Gather each interval's five prices. Where two series have one, the later series wins."""
    lmps = {}
    for series in every_series:
        for index, text in enumerate(series.slots):
            if text:
                lmps[series.market, index] = Fraction(text)
    by_slot = []
    for slot in range(slot_count):
        *rtd, fmm, day_ahead = map(lmps.get, places(slot))
        by_slot.append(Prices(tuple(rtd), fmm, day_ahead))
    return DayPrices(by_slot)


def places(slot: int) -> list[tuple[str, int]]:
    """Where an interval's five prices are in their series: three RTD, the FMM and day-ahead."""
    return [
        *((Market.RTD, 3 * slot + third) for third in range(3)),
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
    today = markettime.trade_date(now)
    last_known = {}
    for price in _recent(tie.price_node, tie.code, tie.tag_point, today, stamp):
        current = (now - markettime.day_start(price.trade_date)) // PRICE_STEPS[price.market]
        so_far = [text for text in price.slots[: current + 1] if text]
        if so_far:
            last_known[price.market] = Fraction(so_far[-1])
    if not last_known:
        return None
    stand_in = next(last_known[market] for market in BINDING_MARKETS if market in last_known)
    return Prices(
        rtd=(stand_in,) * 3,
        fmm=last_known.get(Market.FMM, stand_in),
        day_ahead=last_known.get(Market.DAM, stand_in),
    )


@lru_cache(maxsize=256)
def _recent(node: str, code: str, point: str, today: date, stamp: Stamp) -> list[Price]:
    """The last few series, the oldest first."""
    series = Price.objects.as_of(stamp.number).filter(
        node=node, tie__in=["", code, point], market__in=BINDING_MARKETS, trade_date__lte=today
    )
    newest_first = list(series.order_by("-trade_date", "-tie")[:12])
    return list(reversed(newest_first))
