"""A month of statements: by cause, against the decline threshold, and under each rule set."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from django.db.models import Count, QuerySet, Sum

from portal import exact, markettime
from portal.accounts.models import User
from portal.exact import Fraction
from portal.markettime import DateRange
from portal.masterfile.queries import sc_codes
from settlements.formulas.catalog import DECLINE
from settlements.formulas.decline_2008 import Declines
from settlements.formulas.ruleset import Parameters, RuleSet, values_of
from settlements.formulas.summary import Summary, Totals
from settlements.models import Allocation, Statement
from settlements.queries import charges
from settlements.queries import rules as rule_queries


@dataclass(frozen=True)
class MonthlyCharge:
    """One SC's decline charge for a month and direction.

    Under a monthly rule set, each undelivered interval has only a potential amount. The SC is
    charged only if the month's undelivered energy is above a threshold.
    """

    sc: str
    month: date
    direction: str
    declines: Declines
    parameters: Parameters

    @property
    def threshold_mwh(self) -> Fraction:
        return self.declines.threshold_mwh(self.parameters)

    @property
    def headroom_mwh(self) -> Fraction:
        """How much more can go undelivered before there is a charge."""
        return self.threshold_mwh - self.declines.undelivered_mwh

    @property
    def potential_amount(self) -> Decimal | None:
        unknown = self.declines.unpriced_lines
        return None if unknown else exact.dollars(self.declines.potential_cents)

    @property
    def amount(self) -> Decimal | None:
        cents = self.declines.charge_cents(self.parameters)
        return None if cents is None else exact.dollars(cents)

    @property
    def waits_for(self) -> str:
        lacking = {
            "FMM prices": self.declines.unpriced_lines,
            "FMM schedules": self.declines.unscheduled_lines,
        }
        return " and ".join(name for name, count in lacking.items() if count)


@dataclass(frozen=True)
class Comparison:
    """What the same dates come to under one rule set, to be shown beside the others."""

    rule_set: RuleSet
    days: int  # How many of the dates are settled under it.
    totals: Totals
    monthly: list[MonthlyCharge]  # It is empty unless the rule set is monthly.

    @property
    def amount(self) -> Decimal | None:
        if not self.days:
            return None
        if not self.rule_set.formula.is_monthly:
            return self.totals.amount
        return sum((charge.amount for charge in self.monthly if charge.amount), Decimal(0))

    @property
    def is_partial(self) -> bool:
        if self.rule_set.formula.is_monthly:
            return any(charge.amount is None for charge in self.monthly)
        return bool(self.totals.incomplete)


@dataclass(frozen=True)
class MonthReport:
    """The figures of the Charges page for a month."""

    rule_sets: list[RuleSet]  # The rule sets behind ``by_day`` and ``summary``.
    by_day: dict[date, Totals]
    provisional: int  # How many of the statements are provisional.
    summary: Summary
    comparisons: list[Comparison]

    @property
    def totals(self) -> Totals:
        return charges.total(self.by_day.values())

    @property
    def monthly_rules(self) -> str:
        """The monthly rule set whose threshold is shown: one in use, or else the built-in one."""
        for rule_set in self.rule_sets:
            if rule_set.formula.is_monthly:
                return rule_set.name
        return DECLINE

    @property
    def monthly(self) -> list[MonthlyCharge]:
        by_name = {comparison.rule_set.name: comparison for comparison in self.comparisons}
        return by_name[self.monthly_rules].monthly


Report = MonthReport  # The released name.


def report(user: User, dates: DateRange, *, rules: str = "", sc: str = "") -> MonthReport:
    """The report on a user's SCs, or on one of them.

    It is cached until an input changes, a statement is written or a rule set is added.
    """
    scs = tuple(code for code in sc_codes(user) if sc in ("", code))
    names = tuple(name for _, name in rule_queries.periods(rules).within(dates))
    version = charges.version(dates), tuple(rule_queries.rule_sets())
    return _report(scs, dates, rules, names, version)


@lru_cache(maxsize=256)
def _report(
    scs: tuple[str, ...], dates: DateRange, rules: str, names: tuple[str, ...], version: object
) -> MonthReport:
    """``version`` is here only to be a part of the cache's key."""
    statements = charges.newest(None, dates, rules=rules).filter(sc__in=scs)
    summary, provisional = Summary(), 0
    for stored, reasons in statements.values_list("summary", "provisional"):
        summary.add_stored(stored)
        provisional += bool(reasons)
    return MonthReport(
        rule_sets=[rule_queries.rule_set(name) for name in dict.fromkeys(names)],
        by_day=charges.totals_by("trade_date", statements),
        provisional=provisional,
        summary=summary,
        comparisons=_side_by_side(scs, dates),
    )


def monthly_charges(
    user: User | None, dates: DateRange, rule_set: RuleSet, *, sc: str = ""
) -> list[MonthlyCharge]:
    """The decline charges over every settled day of each month that the dates touch."""
    whole_months = markettime.month_of(dates.first) | markettime.month_of(dates.last)
    return charges_in(charges.newest(user, whole_months, rules=rule_set.name, sc=sc), rule_set)


def charges_in(statements: QuerySet[Statement], rule_set: RuleSet) -> list[MonthlyCharge]:
    """Each SC's charge for each month and direction, from that rule set's statements."""
    summaries: dict[tuple[str, date], Summary] = defaultdict(Summary)
    for sc, day, stored in statements.values_list("sc", "trade_date", "summary"):
        summaries[sc, day.replace(day=1)].add_stored(stored)
    monthly = []
    for (sc, month), summary in sorted(summaries.items()):
        parameters = values_of(rule_set.in_force(month))
        for direction, declines in sorted(summary.directions.items()):
            monthly.append(MonthlyCharge(sc, month, direction, declines, parameters))
    return monthly


def _side_by_side(scs: tuple[str, ...], month: DateRange) -> list[Comparison]:
    statements = Statement.objects.filter(
        newest__trade_date__range=(month.first, month.last), sc__in=scs
    )
    sums = statements.values_list("rules").annotate(
        Count("trade_date", distinct=True), *map(Sum, Statement.TOTALS)
    )
    settled = {name: (days, Totals(*figures)) for name, days, *figures in sums}
    comparisons = []
    for name, rule_set in rule_queries.rule_sets().items():
        days, totals = settled.get(name, (0, Totals()))
        monthly = []
        if rule_set.formula.is_monthly:
            monthly = charges_in(statements.filter(rules=name), rule_set)
        comparisons.append(Comparison(rule_set, days, totals, monthly))
    return comparisons


@dataclass(frozen=True)
class Paid:
    """What the user's SCs are paid out of the charges collected, beside the market's total."""

    share: Decimal
    market: Decimal
    unallocated: Decimal
    is_partial: bool


def paid(user: User, dates: DateRange, *, rules: str = "", sc: str = "") -> Paid:
    allocations = Allocation.objects.filter(charges.under(rules, dates, field="first_date"))
    collected = list(allocations.values_list("collected_amount", "is_partial"))
    # A share with no SC is the money that no demand could take. Like any share, it is negative.
    return Paid(
        share=_sum_of(charges.shares(user, dates, rules=rules, sc=sc).exclude(sc=None)),
        market=sum((dollars for dollars, _ in collected), Decimal(0)),
        unallocated=-_sum_of(charges.shares(None, dates, rules=rules).filter(sc=None)),
        is_partial=any(is_partial for _, is_partial in collected),
    )


def _sum_of(shares: QuerySet) -> Decimal:
    return shares.aggregate(total=Sum("amount"))["total"] or Decimal(0)
