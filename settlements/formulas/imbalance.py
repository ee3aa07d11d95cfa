"""The amounts that stand beside the deviation charge under every rule set (IDS 5.2)."""

from fractions import Fraction

from portal.exact import ZERO, fraction
from portal.masterfile.records import Direction
from settlements.formulas.amounts import NO_SCHEDULE, NOTHING, Amount, Missing, priced
from settlements.formulas.facts import Facts
from settlements.formulas.schedule import Schedule


def fmm_imbalance(facts: Facts, schedule: Schedule) -> Amount:
    """TEE - DA, at the FMM price."""
    if schedule.expected is None:
        return NO_SCHEDULE
    if schedule.expected == schedule.awarded.day_ahead:
        return NOTHING
    price = None if facts.prices.fmm is None else _signed(fraction(facts.prices.fmm), facts)
    return priced(schedule.expected - schedule.awarded.day_ahead, price, Missing.FMM_PRICE)


def operational_adjustment(facts: Facts, schedule: Schedule) -> Amount:
    """E - TEE, at the mean RTD price."""
    if schedule.expected is None:
        return NO_SCHEDULE
    if facts.delivery.final == schedule.expected:
        return NOTHING
    mean = facts.prices.rtd_mean
    price = None if mean is None else _signed(mean, facts)
    return priced(facts.delivery.final - schedule.expected, price, Missing.RTD_PRICE)


def hasp_reversal(facts: Facts, schedule: Schedule) -> Amount:
    """Day-ahead MW neither expected nor tagged at T-45 give back what buying them back gained."""
    if facts.under_crn:
        return NOTHING
    if schedule.expected is None:
        return NO_SCHEDULE
    backed = max(schedule.expected, facts.delivery.market_t45)
    if schedule.awarded.day_ahead <= backed:
        return NOTHING
    mw = schedule.awarded.day_ahead - backed
    fmm, day_ahead = facts.prices.fmm, facts.prices.day_ahead
    if fmm is None or day_ahead is None:
        needed = {Missing.FMM_PRICE: fmm, Missing.DAY_AHEAD_PRICE: day_ahead}
        return priced(mw, None, *(name for name, price in needed.items() if price is None))
    return priced(mw, max(ZERO, _signed(fraction(fmm - day_ahead), facts)))


def _signed(price: Fraction, facts: Facts) -> Fraction:
    """An importer is paid for energy, and an exporter pays."""
    return -price if facts.direction == Direction.IMPORT else price
