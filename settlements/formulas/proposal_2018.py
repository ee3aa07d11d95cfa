"""The under/over delivery charge of CAISO's straw proposal (IDS section 7)."""

from fractions import Fraction

from settlements.formulas.amounts import Missing
from settlements.formulas.facts import Facts
from settlements.formulas.ruleset import Parameter, Parameters, Part, RuleSet
from settlements.formulas.schedule import Awarded, Schedule
from tagging.rules.awards import MEASURED_AGAINST_HASP


def derive_binding(awarded: Awarded, facts: Facts) -> Fraction | None:
    """IDS 7.1: an hourly block is bound by the transmission that was tagged at T-40."""
    if awarded.bid_option not in MEASURED_AGAINST_HASP:
        return None
    return min(awarded.hasp, awarded.ads, facts.delivery.transmission_t40)


def deviation(facts: Facts, schedule: Schedule, parameters: Parameters) -> list[Part] | None:
    """IDS 7.2 and 7.4: max(0, R - M) + max(0, E - R), so that a curtailment is never charged."""
    reference, delivery = schedule.reference, facts.delivery
    if reference is None:
        return None
    if delivery.market < reference:
        label, mw = "short", reference - delivery.market
    elif delivery.final > reference:  # E is never above M, so at most one term is above 0.
        label, mw = "over", delivery.final - reference
    else:
        return []
    share, floor = parameters["price_share"], parameters["price_floor"]
    return [Part(label, mw, share, facts.prices.rtd_mean, floor, needs=(Missing.RTD_PRICE,))]


RULE_SET = RuleSet(
    name="proposal-2018",
    title="Under/over delivery charge",
    caveat="These charges follow CAISO's October 2018 straw proposal, which may differ from what "
    "CAISO bills.",
    derive_binding=derive_binding,
    deviation=deviation,
    parameters=(
        Parameter("price_share", "0.5", "Intertie Deviation Settlement straw proposal, 7.6"),
        Parameter("price_floor", "0", "Intertie Deviation Settlement straw proposal, 7.6"),
    ),
)
