"""A line's quantities. They do not depend on prices, so equal lines are measured once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, lru_cache

from portal.exact import ZERO, Fraction
from settlements.formulas import amounts
from settlements.formulas.amounts import Parts
from settlements.formulas.catalog import FORMULAS
from settlements.formulas.declarations import BESIDE_THE_CHARGE, OtherAmount
from settlements.formulas.facts import Facts
from settlements.formulas.prices import Missing, Prices
from settlements.formulas.ruleset import Formula, Parameter, values_of
from settlements.formulas.schedule import Schedule, schedule

Cents = tuple[int | None, ...]


class Cause(StrEnum):
    DECLINED = "declined"
    NO_TAG = "no tag"
    ZEROED_TAG = "zeroed tag"
    UNDER = "under"
    OVER = "over"
    CURTAILED = "curtailed"  # Only the decline charge counts a curtailment.


@dataclass(eq=False)
class Measured:
    facts: Facts
    schedule: Schedule
    amounts: tuple[Parts, ...]  # In the order of ``declarations.AMOUNTS``, which the charge leads.

    @property
    def deviation(self) -> Parts:
        return self.amounts[0]

    @property
    def beside_the_charge(self) -> dict[OtherAmount, Parts]:
        _, *others = self.amounts
        return dict(zip(BESIDE_THE_CHARGE, others, strict=True))

    def cents(self, prices: Prices) -> Cents:
        [cents] = self.cents_at_each([prices])
        return cents

    def cents_at_each(self, intervals: Sequence[Prices]) -> list[Cents]:
        """Equal lines are priced together, because most of their amounts are plainly zero."""
        zeros = [0] * len(intervals)
        by_amount = [
            zeros if parts == () else amounts.cents_at_each(parts, intervals)
            for parts in self.amounts
        ]
        return list(zip(*by_amount, strict=True))

    def waits_for(self, prices: Prices) -> list[Missing]:
        if self.facts.exempt:
            return []
        missing = [Missing.FMM_SCHEDULE] * (None in self.amounts)
        missing += (m for ps in self.amounts for p in ps or () for m in prices.missing_for(p.basis))
        return list(dict.fromkeys(missing))

    @cached_property
    def cause(self) -> str:
        """Why it deviates, if it does."""
        if not self.deviation:
            return ""
        awarded, delivery = self.schedule.awarded, self.facts.delivery
        if self.deviation[0].label == "over":
            return Cause.DECLINED if awarded.hasp < awarded.ads >= delivery.final else Cause.OVER
        if awarded.hasp > awarded.ads <= delivery.market:
            return Cause.DECLINED
        if delivery.has_failed_tag:
            return Cause.ZEROED_TAG
        if not delivery.is_tagged:
            return Cause.NO_TAG
        was_cut = delivery.final < awarded.hasp <= delivery.market
        return (
            Cause.CURTAILED if was_cut and self.deviation[0].label == "undelivered" else Cause.UNDER
        )

    @cached_property
    def excused_mwh(self) -> Fraction:
        """Expected energy that was tagged, then curtailed, and is not charged."""
        reference, delivery = self.schedule.reference, self.facts.delivery
        if reference is None or self.facts.exempt or delivery.final == delivery.market:
            return ZERO
        charged = amounts.mwh(self.deviation) or ZERO
        undelivered = (reference - delivery.final) / 4
        return max(ZERO, min(undelivered - charged, (delivery.market - delivery.final) / 4))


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
        if facts.exempt:
            return Measured(facts, expected, ((), *(None for _ in BESIDE_THE_CHARGE)))
        others = [amount.formula(facts, expected) for amount in BESIDE_THE_CHARGE]
        return Measured(facts, expected, (formula.deviation(facts, expected, values), *others))

    return Calculator(formula, measure)
