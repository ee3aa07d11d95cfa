"""The figures of the Trends page, for a user's SCs.

They are the ones that section 6 of CAISO's straw proposal gives for the whole market: charges by
month, declines and no-shows by day, and the reasons given for declining.
"""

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
from settlements.queries.line_totals import Subtotal, TotalsBasis, basis_of
from settlements.queries.lines import NO_SHOW_CAUSES, Question

MOST_DAYS = 31  # The charts that show each day go back no further than this.


@dataclass(frozen=True)
class MonthTrend:
    """One direction in one month. A figure is ``None`` if no statement says what it is."""

    dates: DateRange  # The part of the month that was asked for.
    direction: str
    # These two are under the rule set that was asked for.
    days: int
    charged: Subtotal | None
    # These three are under the decline charge. Its threshold is monthly, so its amount is for the
    # whole month, however few of the month's days were asked for.
    decline_days: int
    potential: Subtotal | None
    decline_amount: Decimal | None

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
    """One settled day's deviations by cause, and its charge by hour."""

    trade_date: date
    declined_mwh: Decimal
    no_show_mwh: Decimal
    other_mwh: Decimal
    incomplete_lines: int
    hours: Mapping[int, Totals]  # The charge in each of its hours, by hour ending.


@dataclass(frozen=True)
class ReasonTrend:
    """The energy that was declined in one direction, for one of the reasons that ADS offers."""

    direction: str
    reason: str
    declined_mwh: Fraction
    share: Fraction  # Of all that was declined in this direction.

    @property
    def is_outside_control(self) -> bool:
        return self.reason in OUTSIDE_THE_SCS_CONTROL


def trends_of(question: Question) -> "Trends":
    """The trends of a question that names only its SCs, dates and rule set."""
    # A monthly rule set that was asked for stands in for the built-in one.
    is_monthly = question.rules and rules.rule_set(question.rules).formula.is_monthly
    decline_rules = question.rules if is_monthly else DECLINE
    dates = question.dates
    whole_months = markettime.month_of(dates.first) | markettime.month_of(dates.last)
    declines = replace(question, rules=decline_rules, dates=whole_months)
    return _cached(Trends(question, basis_of(question), declines, basis_of(declines)))


@lru_cache(maxsize=16)
def _cached(trends: "Trends") -> "Trends":
    """Return an equal object from an earlier request, which has worked its figures out already."""
    return trends


@dataclass(frozen=True)
class Trends:
    """Each set of figures is worked out when it is first read."""

    question: Question
    basis: TotalsBasis
    declines: Question  # It covers whole months, since the decline threshold is monthly.
    decline_basis: TotalsBasis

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
        settled_days = self.basis.dates | decline_basis.dates
        for month in sorted({day.replace(day=1) for day in settled_days}):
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
        """A row for each of the recent dates that is settled."""
        recent = replace(self.question, dates=self.recent_dates)
        basis = basis_of(recent)
        by_hour = _subtotals(recent, ("trade_date", "hour_ending"), basis)
        by_cause: dict[date, dict[str, Subtotal]] = defaultdict(dict)
        for (day, cause), subtotal in _subtotals(recent, ("trade_date", "cause"), basis).items():
            by_cause[day][cause] = subtotal
        trends = []
        for day in sorted(basis.dates):
            hours = {hour: by_hour[day, hour].charge for hour in markettime.hours(day)}
            trends.append(_day_trend(day, by_cause[day], hours))
        return trends

    @cached_property
    def by_reason(self) -> list[ReasonTrend]:
        declines = DeclinedEnergy()
        for stored in self.question.statements().values_list("declines", flat=True):
            declines.add_stored(stored)
        by_direction: dict[str, Fraction] = defaultdict(Fraction)
        for (direction, _), mwh in declines.mwh.items():
            by_direction[direction] += mwh
        return [
            ReasonTrend(direction, reason, mwh, share=mwh / by_direction[direction])
            for (direction, reason), mwh in sorted(declines.mwh.items())
        ]

    @property
    def share_outside_control(self) -> dict[str, Fraction]:
        """The share of declined energy that the SC could not help, in each direction with any."""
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
            key = charge.month, charge.direction
            so_far, amount = sums[key], charge.amount
            sums[key] = None if so_far is None or amount is None else so_far + amount
        return sums


def _subtotals(
    question: Question, by: tuple[str, ...], basis: TotalsBasis
) -> dict[tuple[Any, ...], Subtotal]:
    """Subtotals of the deviating lines. On a settled day, a group that has none is truly zero."""
    groups = line_totals.grouped(replace(question, deviating=True), by, basis)
    return defaultdict(Subtotal, groups)


def _day_trend(
    day: date, by_cause: Mapping[str, Subtotal], hours: Mapping[int, Totals]
) -> DayTrend:
    declined_mwh = no_show_mwh = other_mwh = Decimal(0)
    for cause, subtotal in by_cause.items():
        if cause == Cause.DECLINED:
            declined_mwh += subtotal.deviation_mwh
        elif cause in NO_SHOW_CAUSES:
            no_show_mwh += subtotal.deviation_mwh
        else:
            other_mwh += subtotal.deviation_mwh

    return DayTrend(
        trade_date=day,
        declined_mwh=declined_mwh,
        no_show_mwh=no_show_mwh,
        other_mwh=other_mwh,
        incomplete_lines=sum(subtotal.charge.incomplete for subtotal in by_cause.values()),
        hours=hours,
    )
