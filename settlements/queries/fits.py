"""Which rule set comes closest to a month's bill."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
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
    BEST = "best fit"
    TIED = "tied"
    COMPARED = "compared"
    INCOMPLETE = "incomplete"
    OUT_OF_DATE = "out of date"
    PARTLY_SETTLED = "partly settled"
    NOT_SETTLED = "not settled"


@dataclass
class Fit:
    """One rule set against the bill. One that cannot be compared with the rest has no figures."""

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
        """A monthly charge may be billed in one sum, which no line's potential amount matches."""
        return Decimal(0) if self.matches_month else self.gap_amount


@dataclass
class Fits:
    rule_sets: list[Fit] = field(default_factory=list)
    days: int = 0  # The bill's days that are compared: those that any rule set has settled.
    incomplete_lines: int = 0  # These are left out for every rule set, as one of them lacks each.

    @property
    def compared(self) -> list[Fit]:
        return [fit for fit in self.rule_sets if fit.distance is not None]

    @property
    def best(self) -> Fit | None:
        return next((fit for fit in self.rule_sets if fit.standing == Standing.BEST), None)

    @property
    def tied(self) -> list[Fit]:
        return [fit for fit in self.rule_sets if fit.standing == Standing.TIED]


def fits(sc: str, month: DateRange) -> Fits:
    """Every rule set, each measured on the same days and the same lines."""
    bills = reconciliation.bills_of(sc, month)
    if not bills:
        return Fits()
    billed = reconciliation.days_covered(bills)
    statements, stale = _statements(sc, month)
    days = {day for by_day in statements.values() for day in by_day if day in billed}
    every = [
        _unmeasured(rule_set, days, statements[name].keys(), stale[name])
        for name, rule_set in rules.rule_sets().items()
    ]
    lines = {
        name: reconciliation.compare(sc, bills, [statements[name][day] for day in days])
        for name in (fit.rule_set.name for fit in every if fit.standing == Standing.COMPARED)
    }
    incomplete = {line.key for own in lines.values() for line in own if line.amount is None}
    for fit in every:
        name = fit.rule_set.name
        if name not in lines:
            continue
        _measure(fit, [x for x in lines[name] if not incomplete or x.key not in incomplete])
        if fit.rule_set.formula.is_monthly:
            fit.month_amount = _month_amount(sc, month, fit.rule_set)
            fit.month_days = len(statements[name])
            is_final = fit.month_days == len(month) and not stale[name]
            fit.matches_month = is_final and _is_total(fit.month_amount, lines[name])
    result = Fits(every, len(days), len(incomplete))
    _rank(result.compared)
    return result


def _statements(
    sc: str, month: DateRange
) -> tuple[Mapping[str, dict[date, Statement]], Mapping[str, set[date]]]:
    """For each rule set: its newest statements, and the days on which they are out of date."""
    newest = Statement.objects.filter(
        newest__sc=sc, newest__trade_date__range=(month.first, month.last)
    )
    work = {Work(s.trade_date, sc, s.rules): s for s in newest.defer(*charges.BULKY)}
    fresh = up_to_date(work)
    statements: dict[str, dict[date, Statement]] = defaultdict(dict)
    stale = defaultdict(set)
    for item, statement in work.items():
        statements[item.rules][item.trade_date] = statement
        if item not in fresh:
            stale[item.rules].add(item.trade_date)
    return statements, stale


def _unmeasured(
    rule_set: RuleSet, days: set[date], settled: Collection[date], stale: set[date]
) -> Fit:
    own = days.intersection(settled)
    if not own:
        standing = Standing.NOT_SETTLED
    elif own != days:
        standing = Standing.PARTLY_SETTLED
    else:
        standing = Standing.OUT_OF_DATE if own & stale else Standing.COMPARED
    return Fit(rule_set, standing, len(own))


def _measure(fit: Fit, lines: Sequence[Difference]) -> None:
    # If none of the bill's own lines is left, the lowest charge would win on no evidence.
    if all(line.billed_amount is None for line in lines):
        fit.standing = Standing.INCOMPLETE
        return
    gaps = [abs(amount) for line in lines if (amount := line.amount)]
    fit.computed_amount = sum(filter(None, (line.computed_amount for line in lines)), Decimal(0))
    fit.differing_lines, fit.gap_amount = len(gaps), sum(gaps, Decimal(0))


def _month_amount(sc: str, month: DateRange, rule_set: RuleSet) -> Decimal | None:
    amounts = [charge.amount for charge in months.monthly_charges(None, month, rule_set, sc=sc)]
    return None if None in amounts else sum(filter(None, amounts), Decimal(0))


def _is_total(amount: Decimal | None, lines: Sequence[Difference]) -> bool:
    """A bill of nothing is no evidence: most months stay under the threshold."""
    return bool(amount) and amount == sum(line.billed_amount or 0 for line in lines)


def _rank(compared: Sequence[Fit]) -> None:
    if len(compared) < 2:
        return
    least = min(fit.distance for fit in compared if fit.distance is not None)
    closest = [fit for fit in compared if fit.distance == least]
    for fit in closest:
        fit.standing = Standing.BEST if len(closest) == 1 else Standing.TIED
