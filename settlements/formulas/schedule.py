"""What the market expected of a line."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from portal.exact import ZERO, fraction, optional_fraction
from settlements.formulas.facts import Facts
from tagging.rules.awards import MEASURED_AGAINST_HASP, BidOption


@dataclass(frozen=True, slots=True)
class Awarded:
    """The award in MW, with its blanks filled in."""

    bid_option: str
    day_ahead: Fraction
    hasp: Fraction
    ads: Fraction
    fmm: Fraction | None
    dispatch: Fraction | None = None


@dataclass(frozen=True, slots=True)
class Schedule:
    """In MW. ``None`` waits for an FMM schedule."""

    awarded: Awarded
    reference: Fraction | None  # R
    binding: Fraction | None  # B
    expected: Fraction | None  # TEE


DeriveBinding = Callable[[Awarded, Facts], Fraction | None]


def schedule(facts: Facts, derive_binding: DeriveBinding) -> Schedule:
    awarded = _awarded(facts)
    binding = derive_binding(awarded, facts) if awarded.fmm is None else awarded.fmm
    if awarded.dispatch is not None:
        reference = expected = awarded.dispatch
        return _with_emergency(Schedule(awarded, reference, binding, expected), facts)
    measure = awarded.hasp if awarded.bid_option in MEASURED_AGAINST_HASP else awarded.fmm
    return _with_emergency(Schedule(awarded, measure, binding, binding), facts)


def _awarded(facts: Facts) -> Awarded:
    award, delivery = facts.award, facts.delivery
    if award is None:
        # A CRN needs no award: the tag is its schedule (IDS footnote 16).
        mw = delivery.market - delivery.emergency if facts.under_crn else ZERO
        return Awarded(BidOption.SELF_BLOCK, day_ahead=ZERO, hasp=mw, ads=mw, fmm=mw)

    day_ahead = ZERO if award.da_mw is None else fraction(award.da_mw)
    hasp = day_ahead if award.hasp_mw is None else fraction(award.hasp_mw)
    ads = hasp if award.ads_mw is None else fraction(award.ads_mw)  # Silence accepts.
    fmm = optional_fraction(award.fmm_mw)
    if fmm is None and award.bid_option == BidOption.ECONOMIC and not delivery.transmission_t40:
        fmm = ZERO  # With no transmission at T-40, the FMM limits the bid to 0 (OP 2510 3.1.3).
    return Awarded(
        award.bid_option, day_ahead, hasp, ads, fmm, optional_fraction(award.dispatch_mw)
    )


def _with_emergency(schedule: Schedule, facts: Facts) -> Schedule:
    """Energy on an emergency tag was asked for, so it is expected too."""
    extra = facts.delivery.emergency
    if not extra:
        return schedule
    reference, expected = (
        None if mw is None else mw + extra for mw in (schedule.reference, schedule.expected)
    )
    return Schedule(schedule.awarded, reference, schedule.binding, expected)
