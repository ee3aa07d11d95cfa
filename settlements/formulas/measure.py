"""A line's quantities. They do not depend on prices, so equal lines are measured once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from portal.exact import ZERO, Fraction
from settlements.formulas import amounts
from settlements.formulas.amounts import INTERVAL_HOURS, Deviation, Parts
from settlements.formulas.catalog import FORMULAS
from settlements.formulas.declarations import AMOUNTS, BESIDE_THE_CHARGE, CHARGE, OtherAmount
from settlements.formulas.facts import Facts
from settlements.formulas.prices import DayPrices, Missing, Prices
from settlements.formulas.ruleset import Formula, Parameter, values_of
from settlements.formulas.schedule import Schedule, schedule

# A line's amounts in the order of ``AMOUNTS``. One that is ``None`` waits for data, or is exempt.
Cents = tuple[int | None, ...]
CHARGE_PLACE = AMOUNTS.index(CHARGE)


class Cause(StrEnum):
    """Why a line deviates."""

    DECLINED = "declined"
    NO_TAG = "no tag"
    ZEROED_TAG = "zeroed tag"
    UNDER = "under"
    OVER = "over"
    CURTAILED = "curtailed"  # Only the decline charge counts a curtailment.


@dataclass(eq=False, slots=True)
class Measured:
    """A line with all but its prices. It is compared by identity, so that caches are quick."""

    facts: Facts
    schedule: Schedule
    amounts: tuple[Parts, ...]  # These are in the order of ``AMOUNTS``.

    @property
    def deviation(self) -> Parts:
        """The parts of the charge."""
        return self.amounts[CHARGE_PLACE]

    @property
    def beside_the_charge(self) -> dict[OtherAmount, Parts]:
        by_amount = dict(zip(AMOUNTS, self.amounts, strict=True))
        return {amount: by_amount[amount] for amount in BESIDE_THE_CHARGE}

    def cents(self, prices: Prices) -> Cents:
        return tuple(amounts.cents(parts, prices) for parts in self.amounts)

    def cents_in(self, slots: range, prices: DayPrices) -> list[Cents]:
        """The same as ``cents`` for each of some slots, but quicker."""
        zeros = [0] * len(slots)
        by_amount: list[Sequence[int | None]] = []
        for parts in self.amounts:
            if parts:
                by_amount.append(amounts.cents_in(slots, tuple(parts), prices))
            elif parts is None:
                by_amount.append([None] * len(slots))
            else:
                by_amount.append(zeros)
        return list(zip(*by_amount))  # noqa: B905 - they are equally long, and checking is slow.

    def waits_for(self, prices: Prices) -> list[Missing]:
        """The data that any of its amounts lacks."""
        if self.facts.exempt:
            return []
        missing = [Missing.FMM_SCHEDULE] if None in self.amounts else []
        for parts in self.amounts:
            for part in parts or ():
                missing += prices.missing_for(part.basis)
        return list(dict.fromkeys(missing))

    @property
    def cause(self) -> str:
        """Why it deviates, or an empty text if it does not."""
        if not self.deviation:
            return ""
        kind = self.deviation[0].label
        awarded, delivery = self.schedule.awarded, self.facts.delivery
        if kind == Deviation.OVER:
            declined_a_decrement = awarded.ads > awarded.hasp and delivery.final <= awarded.ads
            return Cause.DECLINED if declined_a_decrement else Cause.OVER
        if awarded.ads < awarded.hasp and delivery.market >= awarded.ads:
            return Cause.DECLINED  # The SC did tag all that it accepted.
        if delivery.has_failed_tag:
            return Cause.ZEROED_TAG
        if not delivery.is_tagged:
            return Cause.NO_TAG
        was_tagged_and_then_cut = delivery.final < awarded.hasp <= delivery.market
        if kind == Deviation.UNDELIVERED and was_tagged_and_then_cut:
            return Cause.CURTAILED
        return Cause.UNDER

    @property
    def excused_mwh(self) -> Fraction:
        """Expected energy that was tagged, then curtailed, and is not charged."""
        reference, delivery = self.schedule.reference, self.facts.delivery
        if delivery.final == delivery.market or reference is None or self.facts.exempt:
            return ZERO
        charged = amounts.mwh(self.deviation) or ZERO
        undelivered = (reference - delivery.final) * INTERVAL_HOURS
        curtailed = (delivery.market - delivery.final) * INTERVAL_HOURS
        return max(ZERO, min(undelivered - charged, curtailed))


@dataclass(frozen=True, eq=False)
class Calculator:
    """A formula with its parameters. Runs, explanations and estimates all measure with one."""

    formula: Formula
    measure: Callable[[Facts], Measured]


@lru_cache(maxsize=8)
def calculator(formula_name: str, parameters: tuple[Parameter, ...]) -> Calculator:
    formula, values = FORMULAS[formula_name], values_of(parameters)

    @lru_cache(maxsize=32768)
    def measure(facts: Facts) -> Measured:
        expected = schedule(facts, formula.derive_binding)
        charge = () if facts.exempt else formula.deviation(facts, expected, values)
        if charge == ():
            return _uncharged(facts, expected)
        return _with_other_amounts(facts, expected, charge)

    return Calculator(formula, measure)


@lru_cache(maxsize=32768)
def _uncharged(facts: Facts, expected: Schedule) -> Measured:
    """Rule sets that agree on a line get the very same object, so a run prices it only once."""
    return _with_other_amounts(facts, expected, charge=())


def _with_other_amounts(facts: Facts, expected: Schedule, charge: Parts) -> Measured:
    others = [
        None if facts.exempt else amount.formula(facts, expected) for amount in BESIDE_THE_CHARGE
    ]
    return Measured(facts, expected, (charge, *others))
