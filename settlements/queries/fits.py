"""Which rule set comes closest to a month's bill.

A bill that differs on many lines may simply follow other rules than those in force here. So it is
compared with every rule set, and the closest is named.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum

from portal.markettime import DateRange
from settlements.formulas.ruleset import RuleSet
from settlements.models import Statement
from settlements.queries import charges, months, reconciliation, rules
from settlements.queries.reconciliation import Difference
from settlements.queries.staleness import Work, up_to_date


class Standing(StrEnum):
    """How a rule set ranks, or else why it cannot be compared with the rest."""

    BEST = "best fit"
    TIED = "tied"
    COMPARED = "compared"
    INCOMPLETE = "incomplete"
    OUT_OF_DATE = "out of date"
    PARTLY_SETTLED = "partly settled"
    NOT_SETTLED = "not settled"


@dataclass
class RuleSetFit:
    """One rule set against the bill. It has no figures if it cannot be compared with the rest."""

    rule_set: RuleSet
    standing: Standing
    days: int  # How many of the bill's days it has settled.
    computed_amount: Decimal | None = None
    differing_lines: int | None = None
    gap_amount: Decimal | None = None  # The differences without their signs, so that none cancel.

    # For a monthly rule set: its charge above the threshold, over the days that it has settled.
    month_amount: Decimal | None = None
    month_days: int | None = None
    matches_month: bool = False  # The bill's total is that charge, for the whole month.

    @property
    def distance(self) -> Decimal | None:
        """How far it is from the bill, by which the rule sets are ranked.

        A monthly charge may be billed in one sum, which no line's potential amount matches. A bill
        whose total is that charge counts as a perfect fit.
        """
        return Decimal(0) if self.matches_month else self.gap_amount


@dataclass
class Fits:
    """Every rule set against one bill."""

    rule_sets: list[RuleSetFit] = field(default_factory=list)
    days: int = 0  # The bill's days that are compared: those that any rule set has settled.
    incomplete_lines: int = 0  # A line that one rule set cannot price is left out for them all.

    @property
    def compared(self) -> list[RuleSetFit]:
        return [fit for fit in self.rule_sets if fit.distance is not None]

    @property
    def best(self) -> RuleSetFit | None:
        return next((fit for fit in self.rule_sets if fit.standing == Standing.BEST), None)

    @property
    def tied(self) -> list[RuleSetFit]:
        return [fit for fit in self.rule_sets if fit.standing == Standing.TIED]


@dataclass
class _SettledMonth:
    """An SC's month under one rule set."""

    statements: dict[date, Statement] = field(default_factory=dict)  # The newest of each day.
    stale_days: set[date] = field(default_factory=set)  # Their inputs have changed since.


def fits(sc: str, month: DateRange) -> Fits:
    """Measure every rule set against an SC's bill, each on the same days and the same lines."""
    bills = reconciliation.bills_of(sc, month)
    if not bills:
        return Fits()
    billed_dates = reconciliation.days_covered(bills)
    settled = _settled_months(sc, month)
    days: set[date] = set()
    for settled_month in settled.values():
        days.update(day for day in settled_month.statements if day in billed_dates)

    all_fits = [
        _unmeasured(rule_set, days, settled[name]) for name, rule_set in rules.rule_sets().items()
    ]
    comparable = {fit.rule_set.name: fit for fit in all_fits if fit.standing == Standing.COMPARED}
    lines: dict[str, list[Difference]] = {}
    incomplete: set[str] = set()
    for name in comparable:
        statements = [settled[name].statements[day] for day in days]
        lines[name] = reconciliation.compare(sc, bills, statements)
        incomplete.update(line.key for line in lines[name] if line.amount is None)

    for name, fit in comparable.items():
        _measure(fit, _without(incomplete, lines[name]))
        if fit.rule_set.formula.is_monthly:
            fit.month_amount = _month_amount(sc, month, fit.rule_set)
            fit.month_days = len(settled[name].statements)
            is_final = fit.month_days == len(month) and not settled[name].stale_days
            fit.matches_month = is_final and _is_total(fit.month_amount, lines[name])
    result = Fits(all_fits, days=len(days), incomplete_lines=len(incomplete))
    _rank(result.compared)
    return result


def _settled_months(sc: str, month: DateRange) -> Mapping[str, _SettledMonth]:
    """The month by the name of each rule set. It is empty for one that has settled nothing."""
    newest = Statement.objects.filter(
        newest__sc=sc, newest__trade_date__range=(month.first, month.last)
    )
    by_work = {
        Work(statement.trade_date, sc, statement.rules): statement
        for statement in newest.defer(*charges.BULKY)
    }
    fresh = up_to_date(by_work)
    settled: dict[str, _SettledMonth] = defaultdict(_SettledMonth)
    for work, statement in by_work.items():
        settled[work.rules].statements[work.trade_date] = statement
        if work not in fresh:
            settled[work.rules].stale_days.add(work.trade_date)
    return settled


def _unmeasured(rule_set: RuleSet, days: set[date], settled: _SettledMonth) -> RuleSetFit:
    """A rule set can be compared only if it has settled all the days, on their present inputs."""
    settled_days = days.intersection(settled.statements)
    if not settled_days:
        standing = Standing.NOT_SETTLED
    elif settled_days != days:
        standing = Standing.PARTLY_SETTLED
    elif settled_days & settled.stale_days:
        standing = Standing.OUT_OF_DATE
    else:
        standing = Standing.COMPARED
    return RuleSetFit(rule_set, standing, days=len(settled_days))


def _without(keys: set[str], lines: list[Difference]) -> list[Difference]:
    if not keys:
        return lines  # This is the usual case, and saves writing out each line's key.
    return [line for line in lines if line.key not in keys]


def _measure(fit: RuleSetFit, lines: Sequence[Difference]) -> None:
    # If none of the bill's own lines is left, the lowest charge would win on no evidence.
    if all(line.billed_amount is None for line in lines):
        fit.standing = Standing.INCOMPLETE
        return
    differences = (line.amount for line in lines)
    gaps = [abs(difference) for difference in differences if difference]
    fit.computed_amount = sum(filter(None, (line.computed_amount for line in lines)), Decimal(0))
    fit.differing_lines = len(gaps)
    fit.gap_amount = sum(gaps, Decimal(0))


def _month_amount(sc: str, month: DateRange, rule_set: RuleSet) -> Decimal | None:
    amounts = [charge.amount for charge in months.monthly_charges(None, month, rule_set, sc=sc)]
    return None if None in amounts else sum(filter(None, amounts), Decimal(0))


def _is_total(amount: Decimal | None, lines: Sequence[Difference]) -> bool:
    """Whether the bill adds up to the amount. Zero is no evidence, as most months are free."""
    return bool(amount) and amount == sum(line.billed_amount or 0 for line in lines)


def _rank(compared: Sequence[RuleSetFit]) -> None:
    """Mark the closest. One that stands alone is not the best of anything, and is left as it is."""
    if len(compared) < 2:
        return
    least = min(fit.distance for fit in compared if fit.distance is not None)
    closest = [fit for fit in compared if fit.distance == least]
    for fit in closest:
        fit.standing = Standing.BEST if len(closest) == 1 else Standing.TIED
