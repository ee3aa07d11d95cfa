"""What the market expected of a line."""

from collections.abc import Callable
from typing import NamedTuple

from portal.exact import ZERO, Fraction
from settlements.formulas.facts import Facts
from tagging.rules.awards import MEASURED_AGAINST_HASP, BidOption


class Awarded(NamedTuple):
    """The award in MW, market by market, with its blanks filled in."""

    bid_option: str
    day_ahead: Fraction
    hasp: Fraction
    ads: Fraction  # What the SC accepted of the HASP schedule.
    fmm: Fraction | None
    dispatch: Fraction | None = None  # An operator's exceptional dispatch, if there was one.


class Schedule(NamedTuple):
    """The MW that a line is measured against. ``None`` waits for an FMM schedule."""

    awarded: Awarded
    reference: Fraction | None  # R: a deviation is the distance from this.
    binding: Fraction | None  # B: the FMM schedule, whether it was loaded or derived.
    expected: Fraction | None  # TEE: the imbalance amounts are settled around this.


DeriveBinding = Callable[[Awarded, Facts], Fraction | None]


def schedule(facts: Facts, derive_binding: DeriveBinding) -> Schedule:
    awarded = _awarded(facts)
    binding = awarded.fmm
    if binding is None:
        binding = derive_binding(awarded, facts)

    reference: Fraction | None
    expected: Fraction | None
    if awarded.dispatch is not None:
        reference = expected = awarded.dispatch  # An operator's order outranks the markets.
    elif awarded.bid_option in MEASURED_AGAINST_HASP:
        reference, expected = awarded.hasp, binding
    else:
        reference, expected = awarded.fmm, binding

    if extra_mw := facts.extra_mw:
        reference = None if reference is None else reference + extra_mw
        expected = None if expected is None else expected + extra_mw
    return Schedule(awarded, reference, binding, expected)


def _awarded(facts: Facts) -> Awarded:
    award, delivery = facts.award, facts.delivery
    if award is None:
        # A CRN needs no award: the tag is its schedule (IDS footnote 16).
        mw = delivery.market if facts.under_crn else ZERO
        return Awarded(BidOption.SELF_BLOCK, day_ahead=ZERO, hasp=mw, ads=mw, fmm=mw)

    fmm = award.fmm_mw
    if fmm is None and not delivery.transmission_t40 and award.bid_option == BidOption.ECONOMIC:
        fmm = ZERO  # With no transmission at T-40, the FMM limits the bid to 0 (OP 2510 3.1.3).
    return Awarded(award.bid_option, award.day_ahead, award.hasp, award.ads, fmm, award.dispatch_mw)
