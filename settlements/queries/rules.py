"""The rule sets, and which is in force when."""

from dataclasses import dataclass
from datetime import date

from django.core.exceptions import ValidationError

from portal.markettime import DAY, DateRange
from settlements.formulas.catalog import BUILT_IN, DECLINE, DEFAULT, FORMULAS
from settlements.formulas.ruleset import Parameter, RuleSet
from settlements.models import CustomRuleSet, InForce


def rule_sets() -> dict[str, RuleSet]:
    """The built-in rule sets and then those that administrators added, by name."""
    custom = {row.name: _custom_rule_set(row) for row in CustomRuleSet.objects.order_by("name")}
    return BUILT_IN | custom


def _custom_rule_set(row: CustomRuleSet) -> RuleSet:
    parameters = [Parameter(name, value, row.source) for name, value in sorted(row.values.items())]
    return RuleSet(row.name, FORMULAS[row.formula], parameters)


def rule_set(name: str) -> RuleSet:
    """The rule set of that name, or a ``ValidationError``. A built-in one costs no query."""
    known = BUILT_IN if name in BUILT_IN else rule_sets()
    if name not in known:
        raise ValidationError(
            {"rules": f"There is no rule set {name!r}. Choose from: {', '.join(known)}."}
        )
    return known[name]


def monthly_rule_set(name: str) -> RuleSet:
    """As ``rule_set``, but it also refuses one that has no monthly threshold."""
    if not rule_set(name).formula.is_monthly:
        raise ValidationError({"rules": f"{name} has no monthly threshold. Try {DECLINE}."})
    return rule_set(name)


@dataclass(frozen=True)
class Periods:
    """Which rule set applies to each trade date."""

    starts: list[tuple[date, str]]  # Each period's first date and rule set, in date order.

    def on(self, day: date) -> str:
        return next(name for start, name in reversed(self.starts) if start <= day)

    def within(self, dates: DateRange) -> list[tuple[DateRange, str]]:
        """Cut the dates into spans that each have one rule set, and give each with its name."""
        last_dates = [next_start - DAY for next_start, _ in self.starts[1:]] + [date.max]
        spans = []
        for (start, name), last in zip(self.starts, last_dates, strict=True):
            period = DateRange(start, last)
            if period.overlaps(dates):
                spans.append((period & dates, name))
        return spans


def periods(rules: str = "") -> Periods:
    """The named rule set throughout or, with no name, those in force."""
    if rules:
        return Periods([(date.min, rule_set(rules).name)])
    return Periods([(date.min, DEFAULT), *InForce.objects.values_list("start_date", "rules")])
