"""Dollars at risk, from the real formula at the latest known price."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from portal import exact, markettime
from portal.masterfile.queries import master_file
from portal.revisions.queries import latest_revision
from settlements.formulas import day as settle
from settlements.formulas.measure import calculator
from settlements.formulas.prices import Prices
from settlements.queries import prices, rules
from tagging.queries import days, matches
from tagging.rules.board import Estimate, Gap, Horizon, horizon, urgency


def estimator(*, now: datetime) -> Estimate:
    periods, rule_set = rules.periods(), cache(rules.rule_set)
    registered, stamp = master_file(), latest_revision()

    @cache
    def latest(intertie: str, trade_date: date) -> Prices:
        tie = registered.ties_on(trade_date).get(intertie)
        return (tie and prices.latest(tie, now=now, stamp=stamp)) or Prices()

    def estimate(gap: Gap) -> Decimal | None:
        if not settle.has_lines(gap.day, gap.key):
            return exact.dollars(0)
        in_force = rule_set(periods.on(gap.day.trade_date))
        using = calculator(in_force.formula.name, in_force.in_force(gap.day.trade_date))
        total = 0
        for slots, facts in settle.facts_by_slot(gap.day, gap.key, using, within=gap.slots):
            if using.measure(facts).deviation is None and facts.award:  # HASP stands in.
                facts = facts._replace(award=facts.award._replace(fmm_mw=facts.award.hasp))
            known = latest(gap.placement.intertie, gap.day.trade_date)
            cents = using.measure(facts).cents(known)[0]
            if cents is None:
                return None
            total += cents * len(slots)
        return exact.dollars(total)

    return estimate


@dataclass(frozen=True)
class Outlook:
    """From the hour under way to the end of tomorrow."""

    gaps: list[tuple[Gap, Decimal | None]]  # In deadline order, each with its dollars.
    horizons: list[Horizon]


def outlook(scs: Iterable[str], *, now: datetime) -> Outlook:
    stop, estimate = matches.end_of_tomorrow(now), estimator(now=now)
    gaps, horizons = [], []
    for sc in scs:
        own = [days.day(sc, trade_date) for trade_date in markettime.trade_dates(now, stop)]
        gaps += matches.gaps_in(own, start=now, stop=stop)
        horizons.append(horizon(own, now=now))
    gaps.sort(key=lambda gap: urgency(gap, now))
    return Outlook([(gap, estimate(gap)) for gap in gaps], horizons)


def board(scs: Iterable[str], *, now: datetime) -> Iterator[tuple[Gap, Decimal | None]]:
    """Each SC's gaps in turn, so that a page of the API reads only the SCs that it shows."""
    for sc in scs:
        yield from outlook([sc], now=now).gaps
