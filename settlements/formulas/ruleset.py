"""What a rule set is: a formula, and dated parameters that cite their source."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from settlements.formulas.amounts import Missing
from settlements.formulas.facts import Facts
from settlements.formulas.schedule import DeriveBinding, Schedule

Parameters = Mapping[str, Fraction]


@dataclass(frozen=True)
class Parameter:
    name: str
    value: str  # A decimal, as its source gives it.
    source: str
    since: date = date.min


@dataclass(frozen=True, slots=True)
class Part:
    """MW that deviate in one way, and the rate for them: a share of a price, with a floor."""

    label: str  # As in "10 MWh short".
    mw: Fraction
    share: Fraction
    price: Fraction | None
    floor: Fraction
    needs: tuple[Missing, ...]  # What the price is made from.

    @property
    def rate(self) -> Fraction | None:
        return None if self.price is None else max(self.floor, self.share * self.price)


# The parts of a line's deviation, or None while it waits for an FMM schedule.
Deviation = Callable[[Facts, Schedule, Parameters], Sequence[Part] | None]


@dataclass(frozen=True)
class RuleSet:
    name: str
    title: str
    caveat: str  # Shown wherever its amounts are.
    derive_binding: DeriveBinding
    deviation: Deviation
    parameters: Sequence[Parameter]

    def in_force(self, day: date) -> list[Parameter]:
        """The value of each parameter on a trade date."""
        by_date = sorted(self.parameters, key=lambda parameter: parameter.since)
        return list({p.name: p for p in by_date if p.since <= day}.values())


def values_of(parameters: Sequence[Parameter]) -> Parameters:
    return {parameter.name: Fraction(parameter.value) for parameter in parameters}
