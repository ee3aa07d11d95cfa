"""The under/over delivery charge of CAISO's straw proposal (IDS section 7)."""

from portal.exact import ZERO, Fraction
from settlements.formulas.amounts import Deviation, Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.ruleset import Formula, Parameter, Parameters
from settlements.formulas.schedule import Awarded, Schedule
from tagging.rules.awards import MEASURED_AGAINST_HASP
from tagging.rules.levels import Delivery


def derive_binding(awarded: Awarded, facts: Facts) -> Fraction | None:
    """IDS 7.1: an hourly block is bound by the transmission that was tagged at T-40."""
    if awarded.bid_option not in MEASURED_AGAINST_HASP:
        return None
    return min(awarded.hasp, awarded.ads, facts.delivery.transmission_t40)


def short_and_over(reference: Fraction, delivery: Delivery) -> tuple[Fraction, Fraction]:
    """IDS 7.2 and 7.4: the MW that were delivered short (R - M) and over (E - R).

    The shortfall is measured before curtailments, so that an SC is never charged for one.
    """
    short = max(ZERO, reference - delivery.market)
    over = max(ZERO, delivery.final - reference)
    return short, over


def deviation(facts: Facts, schedule: Schedule, parameters: Parameters) -> Parts:
    """Energy that is short or over is charged a share of the mean RTD price."""
    if schedule.reference is None:
        return None
    short, over = short_and_over(schedule.reference, facts.delivery)
    if not short and not over:
        return ()
    rate = (Basis.RTD_MEAN, parameters["price_share"], parameters["price_floor"])
    return parts(Deviation.SHORT, short, *rate) + parts(Deviation.OVER, over, *rate)


_SOURCE = "Intertie Deviation Settlement straw proposal, 7.6"

FORMULA = Formula(
    name="proposal-2018",
    title="Under/over delivery charge",
    caveat="These charges follow CAISO's October 2018 straw proposal, which may differ from what "
    "CAISO bills.",
    short_caveat="CAISO's proposal; its bill may differ",
    derive_binding=derive_binding,
    deviation=deviation,
    parameters=(Parameter("price_share", "0.5", _SOURCE), Parameter("price_floor", "0", _SOURCE)),
)
