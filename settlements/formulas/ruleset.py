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
    """A number in a formula, such as its share of the price, from a date onwards."""

    name: str
    value: str  # This is a decimal, written as its source gives it.
    source: str
    since: date = date.min


@dataclass(frozen=True)
class Formula:
    """One way to work out the deviation charge, with the parameters that it comes with."""

    name: str
    title: str
    caveat: str  # This is shown wherever its amounts are.
    short_caveat: str  # This goes in each row of an export.
    derive_binding: DeriveBinding  # This gives the FMM schedule when none is loaded.
    deviation: Callable[[Facts, Schedule, Parameters], Parts]
    parameters: Sequence[Parameter]
    # Whether its lines hold potential amounts, which a threshold turns into a charge each month.
    # Such a formula also tells the two halves of an hour apart.
    is_monthly: bool = False


@dataclass(frozen=True)
class RuleSet:
    """A formula with values for its parameters: its own, or an administrator's."""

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
        latest = {}
        for parameter in sorted(self.parameters, key=lambda parameter: parameter.since):
            if parameter.since <= day:
                latest[parameter.name] = parameter
        return tuple(latest.values())


def values_of(parameters: Sequence[Parameter]) -> Parameters:
    return {parameter.name: Fraction(parameter.value) for parameter in parameters}
