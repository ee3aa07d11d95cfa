"""Put a settled line into words and arithmetic. Nothing here computes an amount."""

from dataclasses import dataclass
from fractions import Fraction

from portal.exact import money_text, price_text, quantity_text
from settlements.formulas.amounts import Amount
from settlements.formulas.lines import Result
from settlements.formulas.ruleset import Part
from tagging.rules.awards import MEASURED_AGAINST_HASP


@dataclass(frozen=True)
class Working:
    name: str
    quantity: str
    arithmetic: str
    amount: Amount


def sentence(result: Result) -> str:
    """Such as "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00"."""
    return f"{_situation(result)}: {_consequence(result)}"


def reference_basis(result: Result) -> str:
    """Where the reference schedule came from."""
    awarded, facts = result.schedule.awarded, result.facts
    if awarded.dispatch is not None:
        basis = "The exceptional dispatch"
    elif facts.award is None:
        basis = "A CRN needs no award, so its tags" if facts.under_crn else "There is no award"
    elif awarded.bid_option in MEASURED_AGAINST_HASP:
        basis = "The HASP schedule" + (", whatever ADS accepted" * (awarded.ads != awarded.hasp))
    elif facts.award.fmm_mw is None and awarded.fmm is not None:
        basis = "The FMM schedule, which is 0 with no transmission tagged at T-40"
    else:
        basis = "The FMM schedule"
    if facts.delivery.emergency:
        basis += f", plus {_mw(facts.delivery.emergency)} on emergency tags"
    return basis


def beside_the_charge(result: Result) -> list[Working]:
    facts, schedule = result.facts, result.schedule
    if facts.exempt:
        return []
    expected, day_ahead = _mw(schedule.expected), _mw(schedule.awarded.day_ahead)
    reversal = (
        "None under a CRN"
        if facts.under_crn
        else f"Day-ahead {day_ahead} above both expected {expected} and "
        f"{_mw(facts.delivery.market_t45)} tagged at T-45"
    )
    rows = [
        ("FMM imbalance", f"Expected {expected} less day-ahead {day_ahead}", result.fmm),
        (
            "Operational adjustment",
            f"Final {_mw(facts.delivery.final)} less expected {expected}",
            result.adjustment,
        ),
        ("HASP reversal", reversal, result.reversal),
    ]
    return [Working(name, quantity, _arithmetic(amount), amount) for name, quantity, amount in rows]


def _situation(result: Result) -> str:
    facts, reference = result.facts, result.schedule.reference
    if reference is None:
        expected = "No FMM schedule yet"
    elif result.schedule.awarded.dispatch is not None:
        expected = f"Dispatched to {_mw(reference)}"
    elif facts.delivery.emergency:
        expected = f"Expected {_mw(reference)} with emergency energy"
    elif facts.award is None:
        expected = "No award needed under a CRN" if facts.under_crn else "No award"
    else:
        expected = f"Awarded {_mw(reference)}"
    situation = f"{expected}, tagged {_mw(facts.delivery.market)}"
    if facts.delivery.final < facts.delivery.market:
        situation += f", curtailed to {_mw(facts.delivery.final)}"
    return situation


def _consequence(result: Result) -> str:
    deviation, delivery = result.deviation, result.facts.delivery
    if result.facts.exempt:
        return "exempt, as a dynamic or pseudo-tie resource settles by meter"
    if deviation.mwh is None:
        return f"the charge {_waiting(deviation)}"
    if not result.parts:
        curtailed = delivery.final < delivery.market
        return "a curtailment is not charged, so $0.00" if curtailed else "no deviation, so $0.00"
    if deviation.dollars is None:
        quantities = " and ".join(map(_quantity, result.parts))
        return f"{quantities}, and the charge {_waiting(deviation)}"
    return f"{' + '.join(map(_product, result.parts))} = {money_text(deviation.dollars)}"


def _quantity(part: Part) -> str:
    return f"{quantity_text(part.mw / 4)} MWh {part.label}"


def _product(part: Part) -> str:
    assert part.price is not None
    rate = f"{quantity_text(part.share * 100)}% x {price_text(part.price)}"
    if part.share * part.price < part.floor:
        rate = f"the {price_text(part.floor)} floor ({rate} is below it)"
    return f"{_quantity(part)} x {rate}"


def _arithmetic(amount: Amount) -> str:
    if amount.mwh is None:
        return f"It {_waiting(amount)}"
    if amount.dollars is None:
        return f"{quantity_text(amount.mwh)} MWh, which {_waiting(amount)}"
    if not amount.mwh:
        return "0 MWh"
    return f"{quantity_text(amount.mwh)} MWh x {price_text(amount.dollars / amount.mwh)}"


def _waiting(amount: Amount) -> str:
    return f"waits for {' and '.join(amount.waits_for)}"


def _mw(value: Fraction | None) -> str:
    return "(unknown)" if value is None else f"{quantity_text(value)} MW"
