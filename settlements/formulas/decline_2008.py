"""The decline charge, CC 6455 (IDS 4.1 and 5.2)."""

from dataclasses import dataclass

from portal import exact
from portal.exact import ZERO, Fraction
from settlements.formulas.amounts import Parts, parts
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Basis
from settlements.formulas.ruleset import Formula, Parameter, Parameters
from settlements.formulas.schedule import Awarded, Schedule
from tagging.rules.awards import HOURLY_BLOCKS, BidOption


def derive_binding(awarded: Awarded, facts: Facts) -> Fraction | None:
    """The FMM runs on the ADS value for two intervals, and then sees the tag."""
    if awarded.bid_option not in HOURLY_BLOCKS:
        return None
    return facts.delivery.final if facts.second_half or facts.under_crn else awarded.ads


def deviation(facts: Facts, schedule: Schedule, parameters: Parameters) -> Parts:
    awarded = _after_economic_change(schedule.awarded)
    derived = derive_binding(awarded, facts)
    if derived is None or facts.award is None:
        return ()
    rate = (Basis.FMM, parameters["price_share"], parameters["price_floor"])
    return parts("undelivered", max(ZERO, awarded.hasp - derived), *rate)


def scheduled_mw(awarded: Awarded) -> Fraction | None:
    """What a line adds to the month's scheduled energy, of which the threshold is a share."""
    is_block = awarded.bid_option in HOURLY_BLOCKS
    return _after_economic_change(awarded).hasp if is_block else awarded.fmm


def _after_economic_change(awarded: Awarded) -> Awarded:
    """IDS figure 4: the market may move a block once within its hour, and that is no decline."""
    if awarded.bid_option != BidOption.BLOCK_SINGLE_CHANGE or awarded.fmm in (None, awarded.ads):
        return awarded
    assert awarded.fmm is not None
    return awarded._replace(hasp=awarded.fmm, ads=awarded.fmm)


@dataclass(frozen=True)
class Declines:
    """One SC's energy in one direction, over a day or a month."""

    scheduled_mwh: Fraction = ZERO
    undelivered_mwh: Fraction = ZERO
    potential_cents: int = 0
    unpriced_lines: int = 0
    unscheduled_lines: int = 0  # Those that wait for an FMM schedule.

    def __add__(self, other: "Declines") -> "Declines":
        return Declines(
            self.scheduled_mwh + other.scheduled_mwh,
            self.undelivered_mwh + other.undelivered_mwh,
            self.potential_cents + other.potential_cents,
            self.unpriced_lines + other.unpriced_lines,
            self.unscheduled_lines + other.unscheduled_lines,
        )

    def threshold_mwh(self, parameters: Parameters) -> Fraction:
        return max(parameters["threshold_mwh"], parameters["threshold_share"] * self.scheduled_mwh)

    def charge_cents(self, parameters: Parameters) -> int | None:
        """The excess over the threshold, priced pro rata. ``None`` waits for missing data."""
        excess = self.undelivered_mwh - self.threshold_mwh(parameters)
        if excess <= 0:
            return 0  # A missing schedule could only raise the threshold.
        if self.unpriced_lines or self.unscheduled_lines:
            return None
        return exact.units(self.potential_cents * excess / self.undelivered_mwh, 0)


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
