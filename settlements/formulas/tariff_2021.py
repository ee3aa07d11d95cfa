"""A model of the charge that CAISO has run since February 2021. All of it is Unchecked."""

from portal.exact import ZERO
from settlements.formulas import proposal_2018
from settlements.formulas.amounts import Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.ruleset import Formula, Parameter, Parameters
from settlements.formulas.schedule import Schedule
from tagging.rules.awards import MEASURED_AGAINST_FMM, MEASURED_AGAINST_HASP


def deviation(facts: Facts, schedule: Schedule, parameters: Parameters) -> Parts:
    awarded, reference, delivery = schedule.awarded, schedule.reference, facts.delivery
    ordinary = (Basis.HIGHEST, parameters["price_share"], parameters["price_floor"])
    higher = (Basis.HIGHEST, parameters["untagged_share"], parameters["untagged_floor"])
    if facts.under_crn:
        return ()
    if awarded.bid_option in MEASURED_AGAINST_FMM and awarded.dispatch is None:
        mw = max(ZERO, awarded.hasp - delivery.transmission_t40)
        return parts("without transmission at T-40", mw, *ordinary)
    if reference is None:
        return None

    short, over = proposal_2018.short_and_over(reference, delivery)
    untagged = ZERO
    if awarded.bid_option in MEASURED_AGAINST_HASP:
        untagged = max(ZERO, min(reference, awarded.ads) - delivery.market)
    return (
        parts("accepted and not tagged", untagged, *higher)
        + parts("short", short - untagged, *ordinary)
        + parts("over", over, *ordinary)
    )


_SOURCE = "General knowledge of the CAISO tariff (Unchecked)"

FORMULA = Formula(
    name="tariff-2021",
    title="Under/over delivery charge, as run since 2021",
    caveat="These charges model CAISO's practice since February 2021, and have not been checked "
    "against the filed tariff.",
    short_caveat="not checked against the filed tariff",
    derive_binding=proposal_2018.derive_binding,
    deviation=deviation,
    parameters=(
        Parameter("price_share", "0.5", _SOURCE),
        Parameter("price_floor", "10", _SOURCE),
        Parameter("untagged_share", "0.75", _SOURCE),
        Parameter("untagged_floor", "15", _SOURCE),
    ),
)
