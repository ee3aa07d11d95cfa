"""A model of the charge that CAISO has run since February 2021. All of it is Unchecked."""

from portal.exact import ZERO
from settlements.formulas import proposal_2018
from settlements.formulas.amounts import Deviation, Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.ruleset import Formula, Parameter, Parameters
from settlements.formulas.schedule import Schedule
from tagging.rules.awards import MEASURED_AGAINST_FMM, MEASURED_AGAINST_HASP


def deviation(facts: Facts, schedule: Schedule, parameters: Parameters) -> Parts:
    """As in the proposal, but at the interval's highest price, and never under a CRN.

    A 15-minute bid is charged only for lacking transmission. An hourly block pays a higher rate for
    MW that its SC accepted in ADS and then did not tag.
    """
    if facts.under_crn:
        return ()
    awarded, reference, delivery = schedule.awarded, schedule.reference, facts.delivery
    ordinary_rate = (Basis.HIGHEST, parameters["price_share"], parameters["price_floor"])
    if awarded.bid_option in MEASURED_AGAINST_FMM and awarded.dispatch is None:
        uncovered = max(ZERO, awarded.hasp - delivery.transmission_t40)
        return parts(Deviation.WITHOUT_TRANSMISSION, uncovered, *ordinary_rate)
    if reference is None:
        return None

    short, over = proposal_2018.short_and_over(reference, delivery)
    if not short and not over:
        return ()
    untagged = ZERO
    if awarded.bid_option in MEASURED_AGAINST_HASP:
        untagged = max(ZERO, min(reference, awarded.ads) - delivery.market)
    higher_rate = (Basis.HIGHEST, parameters["untagged_share"], parameters["untagged_floor"])
    return (
        parts(Deviation.UNTAGGED, untagged, *higher_rate)
        + parts(Deviation.SHORT, short - untagged, *ordinary_rate)
        + parts(Deviation.OVER, over, *ordinary_rate)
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
