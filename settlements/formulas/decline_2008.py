"""The decline charge, CAISO's charge code 6455 (IDS 4.1 and 5.2).

Each line holds a potential amount for the energy that it left undelivered. An SC pays only if its
month's undelivered energy passes a threshold, and then only for the excess.
"""

from dataclasses import dataclass

from portal import exact
from portal.exact import ZERO, Fraction
from settlements.formulas.amounts import Deviation, Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.ruleset import Formula, Parameter, Parameters
from settlements.formulas.schedule import Awarded, Schedule
from tagging.rules.awards import HOURLY_BLOCKS, BidOption


def derive_binding(awarded: Awarded, facts: Facts) -> Fraction | None:
    """The FMM runs on the ADS value for an hour's first two intervals, and then sees the tag."""
    if awarded.bid_option not in HOURLY_BLOCKS:
        return None
    if facts.second_half or facts.under_crn:
        return facts.delivery.final
    return awarded.ads


def deviation(facts: Facts, schedule: Schedule, parameters: Parameters) -> Parts:
    """Only an awarded hourly block can be declined, and delivering too much costs nothing."""
    awarded = _after_economic_change(schedule.awarded)
    binding = derive_binding(awarded, facts)
    if binding is None or facts.award is None or binding >= awarded.hasp:
        return ()
    share, floor = parameters["price_share"], parameters["price_floor"]
    return parts(Deviation.UNDELIVERED, awarded.hasp - binding, Basis.FMM, share, floor)


def scheduled_mw(awarded: Awarded) -> Fraction | None:
    """What a line adds to the month's scheduled energy, of which the threshold is a share."""
    if awarded.bid_option in HOURLY_BLOCKS:
        return _after_economic_change(awarded).hasp
    return awarded.fmm


def _after_economic_change(awarded: Awarded) -> Awarded:
    """IDS figure 4: the market may move a block once within its hour, and that is no decline."""
    is_moved = awarded.fmm is not None and awarded.fmm != awarded.ads
    if is_moved and awarded.bid_option == BidOption.BLOCK_SINGLE_CHANGE:
        assert awarded.fmm is not None
        return awarded._replace(hasp=awarded.fmm, ads=awarded.fmm)
    return awarded


@dataclass(frozen=True)
class Declines:
    """One SC's energy in one direction, over a day or a month."""

    scheduled_mwh: Fraction = ZERO
    undelivered_mwh: Fraction = ZERO
    potential_cents: int = 0
    unpriced_lines: int = 0  # These have no potential amount yet.
    unscheduled_lines: int = 0  # These wait for an FMM schedule.

    def __add__(self, other: "Declines") -> "Declines":
        return Declines(
            scheduled_mwh=self.scheduled_mwh + other.scheduled_mwh,
            undelivered_mwh=self.undelivered_mwh + other.undelivered_mwh,
            potential_cents=self.potential_cents + other.potential_cents,
            unpriced_lines=self.unpriced_lines + other.unpriced_lines,
            unscheduled_lines=self.unscheduled_lines + other.unscheduled_lines,
        )

    def threshold_mwh(self, parameters: Parameters) -> Fraction:
        """How much may go undelivered for nothing: a fixed MWh or a share, whichever is more."""
        return max(parameters["threshold_mwh"], parameters["threshold_share"] * self.scheduled_mwh)

    def charge_cents(self, parameters: Parameters) -> int | None:
        """The excess over the threshold, priced pro rata. ``None`` waits for missing data."""
        excess = self.undelivered_mwh - self.threshold_mwh(parameters)
        if excess <= 0:
            return 0  # A missing schedule could only raise the threshold.
        if self.unpriced_lines or self.unscheduled_lines:
            return None
        return exact.whole(self.potential_cents * excess / self.undelivered_mwh)


_SOURCE = "Intertie Deviation Settlement straw proposal, 4.1"

FORMULA = Formula(
    name="decline-2008",
    title="Decline charge",
    caveat="These amounts follow the decline charge as CAISO described it in 2018. A line holds a "
    "potential amount; only a month's excess over its threshold is charged.",
    short_caveat="charged monthly above a threshold",
    derive_binding=derive_binding,
    deviation=deviation,
    parameters=(
        Parameter("price_share", "0.5", _SOURCE),
        Parameter("price_floor", "10", _SOURCE),
        Parameter("threshold_share", "0.1", _SOURCE),
        Parameter("threshold_mwh", "300", _SOURCE),
    ),
    is_monthly=True,
)
