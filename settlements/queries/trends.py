"""The trends of the straw proposal's section 6, for a user's SCs."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

from portal import exact, markettime
from portal.exact import ZERO, Fraction
from portal.markettime import DAY, DateRange
from portal.masterfile.records import Direction
from settlements.formulas.catalog import DECLINE
from settlements.formulas.declines import OUTSIDE_THE_SCS_CONTROL, DeclinedEnergy
from settlements.formulas.measure import Cause
from settlements.formulas.summary import Totals
from settlements.queries import charges, line_totals, months, rules
from settlements.queries.line_totals import Basis, Subtotal, basis_of
from settlements.queries.lines import NO_SHOW_CAUSES, Question

MOST_DAYS = 31  # In the charts that show each day.


@dataclass(frozen=True)
class MonthTrend:
    """One direction in one month. A figure is ``None`` if no statement says what it is."""

    dates: DateRange  # The part of the month that was asked for.
    direction: str
    days: int
    charged: Subtotal | None  # Under the rule set that was asked for.
    decline_days: int
    potential: Subtotal | None  # Under the decline charge.
    decline_amount: Decimal | None  # For the whole month, as its threshold is.

    @property
    def month(self) -> str:
        return f"{self.dates.first:%Y-%m}"

    @property
    def charge_amount(self) -> Decimal | None:
        return self.charged.charge.known_amount if self.charged else None

    @property
    def deviation_mwh(self) -> Decimal | None:
        return self.charged.deviation_mwh if self.charged else None

    @property
    def potential_amount(self) -> Decimal | None:
        return self.potential.charge.known_amount if self.potential else None

    @property
    def undelivered_mwh(self) -> Decimal | None:
        return self.potential.deviation_mwh if self.potential else None

    @property
    def incomplete_lines(self) -> int:
        return sum(part.charge.incomplete for part in (self.charged, self.potential) if part)


@dataclass(frozen=True)
class DayTrend:
    trade_date: date
    declined_mwh: Decimal
    no_show_mwh: Decimal
    other_mwh: Decimal
    incomplete_lines: int
    hours: Mapping[int, Totals]  # The charge in each of its hours, by hour ending.


@dataclass(frozen=True)
class ReasonTrend:
    direction: str
    reason: str
    declined_mwh: Fraction
    share: Fraction  # Of all that was declined in this direction.

    @property
    def is_outside_control(self) -> bool:
        return self.reason in OUTSIDE_THE_SCS_CONTROL


def trends_of(question: Question) -> "Trends":
    """The question has no filter on its lines."""
    asked = question.rules
    # A monthly rule set that was asked for stands in for the built-in one.
    decline_rules = asked if asked and rules.rule_set(asked).formula.is_monthly else DECLINE
    dates = question.dates
    whole_months = markettime.month_of(dates.first) | markettime.month_of(dates.last)
    declines = replace(question, rules=decline_rules, dates=whole_months)
    return _kept(Trends(question, basis_of(question), declines, basis_of(declines)))


@lru_cache(maxsize=16)
def _kept(trends: "Trends") -> "Trends":
    """An equal one from an earlier request has already worked its figures out."""
    return trends


@dataclass(frozen=True)
class Trends:
    question: Question
    basis: Basis
    declines: Question  # Of whole months, since their charge has a monthly threshold.
    decline_basis: Basis

    @property
    def decline_rules(self) -> str:
        return self.declines.rules

    @cached_property
    def by_month(self) -> list[MonthTrend]:
        declines = replace(self.declines, dates=self.question.dates)
        decline_basis = basis_of(declines)
        charged = _subtotals(self.question, ("month", "direction"), self.basis)
        potential = _subtotals(declines, ("month", "direction"), decline_basis)
        decline_amounts = self._decline_amounts()
        trends = []
        for month in sorted({day.replace(day=1) for day in self.basis.dates | decline_basis.dates}):
            dates = markettime.month_of(month) & self.question.dates
            days = sum(day in dates for day in self.basis.dates)
            decline_days = sum(day in dates for day in decline_basis.dates)
            trends += [
                MonthTrend(
                    dates=dates,
                    direction=direction.value,
                    days=days,
                    charged=charged[month, direction] if days else None,
                    decline_days=decline_days,
                    potential=potential[month, direction] if decline_days else None,
                    decline_amount=decline_amounts[month, direction] if decline_days else None,
                )
                for direction in Direction
            ]
        return trends

    @cached_property
    def recent_dates(self) -> DateRange:
        """The dates of ``by_day``, which end with the last one that is settled."""
        last = max(self.basis.dates, default=self.question.dates.last)
        first = min(self.basis.dates, default=last)
        return DateRange(max(first, last - (MOST_DAYS - 1) * DAY), last)

    @cached_property
    def by_day(self) -> list[DayTrend]:
        """Only the settled days."""
        recent = replace(self.question, dates=self.recent_dates)
        basis = basis_of(recent)
        by_hour = _subtotals(recent, ("trade_date", "hour_ending"), basis)
        by_cause: dict[date, dict[str, Subtotal]] = defaultdict(dict)
        for (day, cause), subtotal in _subtotals(recent, ("trade_date", "cause"), basis).items():
            by_cause[day][cause] = subtotal
        return [
            _day_trend(
                day, by_cause[day], {h: by_hour[day, h].charge for h in markettime.hours(day)}
            )
            for day in sorted(basis.dates)
        ]

    @cached_property
    def by_reason(self) -> list[ReasonTrend]:
        declines = DeclinedEnergy()
        for stored in self.question.statements().values_list("declines", flat=True):
            declines.add_stored(stored)
        in_all: dict[str, Fraction] = defaultdict(Fraction)
        for (direction, _), mwh in declines.mwh.items():
            in_all[direction] += mwh
        return [
            ReasonTrend(direction, reason, mwh, share=mwh / in_all[direction])
            for (direction, reason), mwh in sorted(declines.mwh.items())
        ]

    @property
    def share_outside_control(self) -> dict[str, Fraction]:
        """For each direction that has any declines."""
        shares = dict.fromkeys((trend.direction for trend in self.by_reason), ZERO)
        for trend in self.by_reason:
            if trend.is_outside_control:
                shares[trend.direction] += trend.share
        return shares

    def _decline_amounts(self) -> dict[tuple[date, str], Decimal | None]:
        """The SCs' charges added up. The sum is unknown while any one of them is."""
        rule_set = rules.rule_set(self.decline_rules)
        statements = charges.newest(None, self.declines.dates, rules=rule_set.name)
        sums: dict[tuple[date, str], Decimal | None] = defaultdict(lambda: exact.dollars(0))
        for charge in months.charges_in(statements.filter(sc__in=self.question.scs), rule_set):
            so_far, amount = sums[charge.month, charge.direction], charge.amount
            total = None if so_far is None or amount is None else so_far + amount
            sums[charge.month, charge.direction] = total
        return sums


def _subtotals(
    question: Question, by: tuple[str, ...], basis: Basis
) -> dict[tuple[Any, ...], Subtotal]:
    """A group of settled days that has no deviating line is truly zero."""
    groups = line_totals.grouped(replace(question, deviating=True), by, basis)
    return defaultdict(Subtotal, groups)


def _day_trend(
    day: date, by_cause: Mapping[str, Subtotal], hours: Mapping[int, Totals]
) -> DayTrend:
    def mwh(*causes: str) -> Decimal:
        return sum((by_cause[c].deviation_mwh for c in causes if c in by_cause), Decimal(0))

    return DayTrend(
        trade_date=day,
        declined_mwh=mwh(Cause.DECLINED),
        no_show_mwh=mwh(*NO_SHOW_CAUSES),
        other_mwh=mwh(*by_cause.keys() - {Cause.DECLINED, *NO_SHOW_CAUSES}),
        incomplete_lines=sum(subtotal.charge.incomplete for subtotal in by_cause.values()),
        hours=hours,
    )
