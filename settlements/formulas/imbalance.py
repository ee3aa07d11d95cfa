"""The amounts that stand beside the deviation charge under every rule set (IDS 5.2)."""

from portal.exact import ZERO, Fraction
from portal.masterfile.records import Direction
from settlements.formulas.amounts import Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.schedule import Schedule

_PAYS, _IS_PAID = Fraction(1), Fraction(-1)


def fmm_imbalance(facts: Facts, schedule: Schedule) -> Parts:
    """TEE - DA, at the FMM price."""
    if schedule.expected is None:
        return None
    return parts("", schedule.expected - schedule.awarded.day_ahead, Basis.FMM, _sign(facts))


def operational_adjustment(facts: Facts, schedule: Schedule) -> Parts:
    """E - TEE, at the mean RTD price."""
    if schedule.expected is None:
        return None
    return parts("", facts.delivery.final - schedule.expected, Basis.RTD_MEAN, _sign(facts))


def hasp_reversal(facts: Facts, schedule: Schedule) -> Parts:
    """Day-ahead MW neither expected nor tagged at T-45 give back what buying them back gained."""
    if facts.under_crn:
        return ()
    if schedule.expected is None:
        return None
    unbacked = schedule.awarded.day_ahead - max(schedule.expected, facts.delivery.market_t45)
    return parts("", max(ZERO, unbacked), Basis.DAY_AHEAD_LESS_FMM, -_sign(facts), floor=ZERO)


def _sign(facts: Facts) -> Fraction:
    """An importer is paid for energy, and an exporter pays."""
    return _IS_PAID if facts.direction == Direction.IMPORT else _PAYS
