"""The amounts that stand beside the deviation charge under every rule set (IDS 5.2)."""

from portal.exact import ZERO, Fraction
from portal.masterfile.records import Direction
from settlements.formulas.amounts import Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.schedule import Schedule

# What the SC owes for more energy, as a share of the price. An importer is paid for it instead.
_EXPORT_SHARE, _IMPORT_SHARE = Fraction(1), Fraction(-1)


def fmm_imbalance(facts: Facts, schedule: Schedule) -> Parts:
    """The expected energy beyond the day-ahead award (TEE - DA), at the FMM price."""
    if schedule.expected is None:
        return None
    return parts("", schedule.expected - schedule.awarded.day_ahead, Basis.FMM, _share(facts))


def operational_adjustment(facts: Facts, schedule: Schedule) -> Parts:
    """The energy that flowed beyond what was expected (E - TEE), at the mean RTD price."""
    if schedule.expected is None:
        return None
    return parts("", facts.delivery.final - schedule.expected, Basis.RTD_MEAN, _share(facts))


def hasp_reversal(facts: Facts, schedule: Schedule) -> Parts:
    """Take back any gain from day-ahead MW that were neither expected nor tagged at T-45.

    Without this, an SC could sell energy a day ahead that it never meant to deliver, and profit by
    buying it back at a lower FMM price.
    """
    if facts.under_crn:
        return ()
    if schedule.expected is None:
        return None
    unbacked = schedule.awarded.day_ahead - max(schedule.expected, facts.delivery.market_t45)
    if unbacked <= ZERO:
        return ()
    return parts("", unbacked, Basis.DAY_AHEAD_LESS_FMM, -_share(facts), floor=ZERO)


def _share(facts: Facts) -> Fraction:
    return _IMPORT_SHARE if facts.direction == Direction.IMPORT else _EXPORT_SHARE
