"""Which inputs each trade date still lacks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from itertools import groupby, product
from typing import NamedTuple

from django.db.models import Q

from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.masterfile.records import Resource, Tie
from settlements.models import Demand, Settled
from settlements.queries import charges, prices
from tagging.models import Award
from tagging.queries import days


class DayOfPrices(NamedTuple):
    """One trade date's prices at an intertie, in one market."""

    trade_date: date
    intertie: str
    market: str


@dataclass(frozen=True)
class Coverage:
    """The SCs that lack each kind of input, and the price key that are not whole."""

    trade_date: date
    awards: list[str]
    tags: list[str]
    demand: list[str]
    prices: list[str]
    interties: list[str] = field(default_factory=list)  # The ones whose prices were checked.


def coverage(scs: list[str], dates: DateRange) -> list[Coverage]:
    """What each date lacks. It is cached until an input changes or a statement is written."""
    return _coverage(tuple(scs), dates, charges.version(dates))


@lru_cache(maxsize=64)
def _coverage(scs: Sequence[str], dates: DateRange, version: object) -> list[Coverage]:
    """``version`` is here only to be a part of the cache's key."""
    wanted = Q(trade_date__range=(dates.first, dates.last), sc__in=scs)
    awarded = set(Award.objects.current().filter(wanted).values_list("trade_date", "sc").distinct())
    tagged = set(days.tagged(dates, scs=scs))
    measured = set(Demand.objects.current().filter(wanted).values_list("trade_date", "sc"))
    ties = _ties_used(scs, dates)
    gaps = missing_prices_by_day(ties)
    return [
        Coverage(
            day,
            awards=[sc for sc in scs if (day, sc) not in awarded],
            tags=[sc for sc in scs if (day, sc) not in tagged],
            demand=[sc for sc in scs if (day, sc) not in measured],
            prices=_names_of_gaps(day, ties[day], gaps),
            interties=[tie.code for tie in ties[day]],
        )
        for day in dates
    ]


def _names_of_gaps(day: date, ties: Iterable[Tie], gaps: set[DayOfPrices]) -> list[str]:
    return [
        f"{tie.code} {market}"
        for tie, market in product(ties, prices.BINDING_MARKETS)
        if DayOfPrices(day, tie.code, market) in gaps
    ]


def missing_prices_by_day(ties: Mapping[date, list[Tie]]) -> set[DayOfPrices]:
    """As ``missing_prices``, where each day has its own interties and nodes."""
    gaps = set()
    # Days in a row mostly have the same interties, and then share a query.
    for same_ties, group in groupby(sorted(ties), key=lambda day: ties[day]):
        same_days = list(group)
        gaps |= missing_prices(same_ties, DateRange(min(same_days), max(same_days)))
    return {key for key in gaps if key.trade_date in ties}


def missing_prices(ties: Iterable[Tie], dates: DateRange) -> set[DayOfPrices]:
    """Each trade date, intertie and market that lacks one or more of its prices."""
    ties = list(ties)
    # An intertie may have a row of its own beside its node's. A slot is missing if both lack it.
    missing_slots: dict[DayOfPrices, set[int]] = {}
    rows = prices.rows(ties).filter(trade_date__range=(dates.first, dates.last))
    columns = ("trade_date", "node", "tie", "market", "slots")
    for day, node, tie_name, market, slots in rows.values_list(*columns):
        blank = _blank_slots(slots)
        for tie in ties:
            if prices.is_for(tie, node, tie_name):
                key = DayOfPrices(day, tie.code, market)
                missing_slots[key] = missing_slots.get(key, blank) & blank
    needed = {
        DayOfPrices(day, tie.code, market)
        for day, tie, market in product(dates, ties, prices.BINDING_MARKETS)
    }
    whole = {key for key, slots in missing_slots.items() if not slots}
    return needed - whole


def _blank_slots(slots: Sequence[str]) -> set[int]:
    if "" not in slots:  # Nearly every row is whole, and this tells so much sooner than the loop.
        return set()
    return {index for index, text in enumerate(slots) if not text}


def _ties_used(scs: Sequence[str], dates: DateRange) -> dict[date, list[Tie]]:
    """For each day, the interties of the SCs' resources and those that their statements priced."""
    registered, wanted = master_file(), set(scs)
    registrations = {
        (record.intertie, record.dates)
        for record in registered.records
        if isinstance(record, Resource) and record.sc in wanted
    }
    priced_nodes = defaultdict(set)
    settled = Settled.objects.filter(trade_date__range=(dates.first, dates.last), sc__in=scs)
    for day, nodes in settled.values_list("trade_date", "nodes").distinct():
        priced_nodes[day].update(nodes)
    ties = {}
    for day in dates:
        with_resources = {code for code, span in registrations if day in span}
        ties[day] = [
            tie
            for code, tie in sorted(registered.ties_on(day).items())
            if code in with_resources or tie.price_node in priced_nodes[day]
        ]
    return ties
