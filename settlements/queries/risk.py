"""Dollars at risk, from the real formula at the latest known price."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import chain

from portal import exact, markettime
from portal.masterfile.queries import master_file
from portal.revisions.queries import latest_revision
from settlements.formulas import day as settle
from settlements.formulas.measure import CHARGE_PLACE, Calculator, calculator
from settlements.formulas.prices import Prices
from settlements.queries import prices, rules
from tagging.queries import days, matches
from tagging.rules.board import Estimate, Gap, Horizon, horizon, urgency
from tagging.rules.day import Day


def estimator(*, now: datetime) -> Estimate:
    """Make the function that prices a gap. It gives ``None`` where no price is known."""
    periods, rule_set = rules.periods(), cache(rules.rule_set)
    registered, stamp = master_file(), latest_revision()

    @cache
    def latest(intertie: str, trade_date: date) -> Prices:
        tie = registered.ties_on(trade_date).get(intertie)
        if tie is None:
            return Prices()
        return prices.latest(tie, now=now, stamp=stamp) or Prices()

    def estimate(gap: Gap) -> Decimal | None:
        if not settle.has_lines(gap.day, gap.key):
            return exact.dollars(0)
        in_force = rule_set(periods.on(gap.day.trade_date))
        its_calculator = calculator(in_force.formula.name, in_force.in_force(gap.day.trade_date))
        return _charge(gap, its_calculator, latest(gap.placement.intertie, gap.day.trade_date))

    return estimate


def _charge(gap: Gap, calculator: Calculator, last_known: Prices) -> Decimal | None:
    total_cents = 0
    for slots, facts in settle.facts_by_slot(gap.day, gap.key, calculator, within=gap.slots):
        measured = calculator.measure(facts)
        if measured.deviation is None and facts.award:
            # The FMM has not run for these intervals yet, so the HASP schedule stands in for it.
            assumed = facts.award._replace(fmm_mw=facts.award.hasp)
            measured = calculator.measure(facts._replace(award=assumed))
        cents = measured.cents(last_known)[CHARGE_PLACE]
        if cents is None:
            return None
        total_cents += cents * len(slots)
    return exact.dollars(total_cents)


@dataclass(frozen=True)
class Outlook:
    """What is at risk from the hour under way to the end of tomorrow."""

    gaps: list[tuple[Gap, Decimal | None]]  # These are in deadline order, with their dollars.
    horizons: list[Horizon]


def outlook(scs: Iterable[str], *, now: datetime) -> Outlook:
    stop, estimate = matches.end_of_tomorrow(now), estimator(now=now)
    days_by_sc: dict[str, list[Day]] = {sc: [] for sc in scs}
    if not days_by_sc:
        return Outlook([], [])
    codes = list(days_by_sc)
    for trade_date in markettime.trade_dates(now, stop):
        for day in days.of_scs(codes, trade_date):
            days_by_sc[day.sc].append(day)

    every_day = list(chain.from_iterable(days_by_sc.values()))
    gaps = matches.gaps_in(every_day, start=now, stop=stop)
    gaps.sort(key=lambda gap: (urgency(gap, now), codes.index(gap.sc)))
    horizons = [horizon(its_days, now=now) for its_days in days_by_sc.values()]
    return Outlook([(gap, estimate(gap)) for gap in gaps], horizons)


def board(scs: Iterable[str], *, now: datetime) -> Iterator[tuple[Gap, Decimal | None]]:
    """Each SC's gaps in turn, so that a page of the API reads only the SCs that it shows."""
    for sc in scs:
        yield from outlook([sc], now=now).gaps
