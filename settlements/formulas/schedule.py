"""What the market expected of a line."""

from collections.abc import Callable
from typing import NamedTuple

from portal.exact import ZERO, Fraction
from settlements.formulas.facts import Facts
from tagging.rules.awards import MEASURED_AGAINST_HASP, BidOption


class Awarded(NamedTuple):
    """The award in MW, with its blanks filled in."""

    bid_option: str
    day_ahead: Fraction
    hasp: Fraction
    ads: Fraction
    fmm: Fraction | None
    dispatch: Fraction | None = None


class Schedule(NamedTuple):
    """In MW. ``None`` waits for an FMM schedule."""

    awarded: Awarded
    reference: Fraction | None  # R
    binding: Fraction | None  # B
    expected: Fraction | None  # TEE


DeriveBinding = Callable[[Awarded, Facts], Fraction | None]


def schedule(facts: Facts, derive_binding: DeriveBinding) -> Schedule:
    awarded = _awarded(facts)
    binding = derive_binding(awarded, facts) if awarded.fmm is None else awarded.fmm
    reference = awarded.hasp if awarded.bid_option in MEASURED_AGAINST_HASP else awarded.fmm
    expected = binding
    if awarded.dispatch is not None:
        reference = expected = awarded.dispatch
    if extra := facts.extra_mw:
        reference, expected = (None if mw is None else mw + extra for mw in (reference, expected))
    return Schedule(awarded, reference, binding, expected)


def _awarded(facts: Facts) -> Awarded:
    award, delivery = facts.award, facts.delivery
    if award is None:
        # A CRN needs no award: the tag is its schedule (IDS footnote 16).
        mw = delivery.market if facts.under_crn else ZERO
        return Awarded(BidOption.SELF_BLOCK, day_ahead=ZERO, hasp=mw, ads=mw, fmm=mw)

    fmm = award.fmm_mw
    if fmm is None and award.bid_option == BidOption.ECONOMIC and not delivery.transmission_t40:
        fmm = ZERO  # With no transmission at T-40, the FMM limits the bid to 0 (OP 2510 3.1.3).
    return Awarded(award.bid_option, award.day_ahead, award.hasp, award.ads, fmm, award.dispatch_mw)
