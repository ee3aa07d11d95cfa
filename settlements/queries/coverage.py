"""Which inputs each trade date still lacks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from itertools import groupby

from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.masterfile.records import Resource, Tie
from settlements.models import Demand, Settled
from settlements.queries import charges, prices
from tagging.models import Award
from tagging.queries import days


@dataclass(frozen=True)
class Coverage:
    """The SCs that lack each kind of input, and the price series that are not whole."""

    trade_date: date
    awards: list[str]
    tags: list[str]
    demand: list[str]
    prices: list[str]
    interties: list[str] = field(default_factory=list)  # Those whose prices were checked.


def coverage(scs: list[str], dates: DateRange) -> list[Coverage]:
    """It is kept until an input changes or a statement is written."""
    return _coverage(tuple(scs), dates, charges.version(dates))


@lru_cache(maxsize=64)
def _coverage(scs: Sequence[str], dates: DateRange, version: object) -> list[Coverage]:
    span = {"trade_date__range": (dates.first, dates.last), "sc__in": scs}
    awards = set(Award.objects.current().filter(**span).values_list("trade_date", "sc").distinct())
    tags = set(days.tagged(dates, scs=scs))
    demand = set(Demand.objects.current().filter(**span).values_list("trade_date", "sc"))
    used = _ties_used(scs, dates)
    gaps = missing_prices_by_day(used)
    return [
        Coverage(
            day,
            awards=[sc for sc in scs if (day, sc) not in awards],
            tags=[sc for sc in scs if (day, sc) not in tags],
            demand=[sc for sc in scs if (day, sc) not in demand],
            prices=[
                f"{tie.code} {market}"
                for tie in used[day]
                for market in prices.BINDING_MARKETS
                if (day, tie.code, market) in gaps
            ],
            interties=[tie.code for tie in used[day]],
        )
        for day in dates
    ]


def missing_prices_by_day(ties: Mapping[date, list[Tie]]) -> set[tuple[date, str, str]]:
    """As ``missing_prices``, where each day has its own interties and nodes."""
    gaps = set()
    for alike, run in groupby(sorted(ties), key=ties.__getitem__):
        days_alike = list(run)
        gaps |= missing_prices(alike, DateRange(days_alike[0], days_alike[-1]))
    return {(day, code, market) for day, code, market in gaps if day in ties}


def missing_prices(ties: Iterable[Tie], dates: DateRange) -> set[tuple[date, str, str]]:
    """Each trade date, intertie and market that lacks any price."""
    ties = list(ties)
    blanks: dict[tuple[date, str, str], set[int]] = {}
    rows = prices.rows(ties).filter(trade_date__range=(dates.first, dates.last))
    for day, node, name, market, slots in rows.values_list(
        "trade_date", "node", "tie", "market", "slots"
    ):
        absent = {index for index, text in enumerate(slots) if not text} if "" in slots else set()
        for tie in ties:
            if prices.is_for(tie, node, name):
                blanks[day, tie.code, market] = blanks.get((day, tie.code, market), absent) & absent
    every = (
        (d, tie.code, market) for d in dates for tie in ties for market in prices.BINDING_MARKETS
    )
    return {key for key in every if blanks.get(key, True)}


def _ties_used(scs: Sequence[str], dates: DateRange) -> dict[date, list[Tie]]:
    """Those of the SCs' resources, and those at which their statements were priced."""
    registered, wanted = master_file(), set(scs)
    spans = {
        (r.intertie, r.dates)
        for r in registered.records
        if isinstance(r, Resource) and r.sc in wanted
    }
    nodes = defaultdict(set)
    settled = Settled.objects.filter(trade_date__range=(dates.first, dates.last), sc__in=scs)
    for day, used in settled.values_list("trade_date", "nodes").distinct():
        nodes[day].update(used)
    by_day = {day: {code for code, span in spans if day in span} for day in dates}
    return {
        day: [
            tie
            for code, tie in sorted(registered.ties_on(day).items())
            if code in codes or tie.price_node in nodes[day]
        ]
        for day, codes in by_day.items()
    }
