"""Dollars at risk, from the real formula at the latest known price."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache

from portal import exact, markettime
from portal.masterfile.queries import master_file
from portal.revisions.queries import latest_revision
from settlements.formulas import day as settle
from settlements.formulas.measure import calculator
from settlements.formulas.prices import Prices
from settlements.queries import prices, rules
from tagging.queries import matches
from tagging.rules.board import Estimate, Gap


def estimator(*, now: datetime) -> Estimate:
    periods, rule_set = rules.periods(), cache(rules.rule_set)
    ties, stamp = master_file().ties, latest_revision()

    @cache
    def latest(intertie: str) -> Prices:
        tie = ties.get(intertie)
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
            cents = using.measure(facts).cents(latest(gap.placement.intertie))[0]
            if cents is None:
                return None
            total += cents * len(slots)
        return exact.dollars(total)

    return estimate


def board(scs: Iterable[str], *, now: datetime) -> Iterator[tuple[Gap, Decimal | None]]:
    """Every gap from the hour under way to the end of tomorrow, with its dollars."""
    ahead = markettime.day_stop(markettime.trade_date(now) + markettime.DAY) - now
    estimate = estimator(now=now)
    return ((gap, estimate(gap)) for sc in scs for gap in matches.gaps(sc, now=now, ahead=ahead))
