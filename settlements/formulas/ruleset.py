"""What a rule set is: a formula, and dated parameters that cite their source."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from portal.exact import Fraction
from settlements.formulas.amounts import Parts
from settlements.formulas.facts import Facts
from settlements.formulas.schedule import DeriveBinding, Schedule

Parameters = Mapping[str, Fraction]


@dataclass(frozen=True)
class Parameter:
    name: str
    value: str  # A decimal, as its source gives it.
    source: str
    since: date = date.min


@dataclass(frozen=True)
class Formula:
    name: str
    title: str
    caveat: str  # Shown wherever its amounts are.
    short_caveat: str  # For each row of an export.
    derive_binding: DeriveBinding
    deviation: Callable[[Facts, Schedule, Parameters], Parts]
    parameters: Sequence[Parameter]
    # Whether its lines hold potential amounts, which a threshold turns into a charge each month.
    # Such a formula also tells the two halves of an hour apart.
    is_monthly: bool = False


@dataclass(frozen=True)
class RuleSet:
    name: str
    formula: Formula
    parameters: Sequence[Parameter]

    @property
    def caveat(self) -> str:
        if self.name == self.formula.name:
            return self.formula.caveat
        return f"This is {self.formula.name} with an administrator's values. {self.formula.caveat}"

    @property
    def short_caveat(self) -> str:
        return self.formula.short_caveat

    def in_force(self, day: date) -> tuple[Parameter, ...]:
        """The value of each parameter on a trade date."""
        by_date = sorted(self.parameters, key=lambda parameter: parameter.since)
        return tuple({p.name: p for p in by_date if p.since <= day}.values())


def values_of(parameters: Sequence[Parameter]) -> Parameters:
    return {parameter.name: Fraction(parameter.value) for parameter in parameters}
