"""What the lines of a question add up to, in all or by group."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import Aggregate, Count, Q, Sum
from django.template.defaultfilters import pluralize

from settlements.formulas.declarations import AMOUNTS, CHARGE, Amount
from settlements.formulas.lines import LineStatus
from settlements.formulas.summary import NOT_YET_KNOWN, Totals
from settlements.models import DEVIATES
from settlements.queries import rules as rule_queries
from settlements.queries.lines import NO_DEVIATION, Question

GROUPINGS = (
    "sc",
    "market_id",
    "intertie",
    "direction",
    "cause",
    "month",
    "trade_date",
    "hour_ending",
)
# The columns that a grouping is worked out from, where it is not a column itself.
_COLUMNS_BEHIND = {"month": ["trade_date"], "cause": ["cause", "status"]}


@dataclass(frozen=True)
class Subtotal:
    """The counts and sums of some lines."""

    lines: int = 0
    deviating: int = 0  # The lines that have a cause or are incomplete.
    deviation_mwh: Decimal = Decimal(0)
    # For each amount, ``incomplete`` counts the lines that lack it and are not exempt.
    amounts: Mapping[Amount, Totals] = field(
        default_factory=lambda: {amount: Totals() for amount in AMOUNTS}
    )

    @property
    def charge(self) -> Totals:
        return self.amounts[CHARGE]

    @property
    def left_out(self) -> str:
        """Which amounts are missing from the sums, in words."""
        return ", ".join(
            f"{amount.label} on {totals.incomplete:,} line{pluralize(totals.incomplete)}"
            for amount, totals in self.amounts.items()
            if totals.incomplete
        )

    def __add__(self, other: "Subtotal") -> "Subtotal":
        return Subtotal(
            lines=self.lines + other.lines,
            deviating=self.deviating + other.deviating,
            deviation_mwh=self.deviation_mwh + other.deviation_mwh,
            amounts={amount: self.amounts[amount] + other.amounts[amount] for amount in AMOUNTS},
        )


@dataclass(frozen=True)
class TotalsBasis:
    """The statements that a question reads. A date that has none is unknown, and never zero."""

    dates: frozenset[date]
    rules: frozenset[str]
    statements: int
    # A new statement has a higher ID than the one that it replaces, so this grows with each.
    sum_of_ids: int

    @property
    def charge_label(self) -> str:
        """What the sum of its lines' charges is, which depends on the rule sets."""
        are_monthly = [rule_queries.rule_set(name).formula.is_monthly for name in self.rules]
        if not any(are_monthly):
            return "Deviation charges"
        return "Potential amounts" if all(are_monthly) else "Charges and potential amounts"


class LineGroup(NamedTuple):
    """The lines that have the same value in each grouping, such as one intertie in one month."""

    values: tuple[Any, ...]
    subtotal: Subtotal


def basis_of(question: Question) -> TotalsBasis:
    by_day = question.statements().values("trade_date", "rules")
    days = list(by_day.annotate(statements=Count("pk"), ids=Sum("statement_id")))
    return TotalsBasis(
        dates=frozenset(day["trade_date"] for day in days),
        rules=frozenset(day["rules"] for day in days),
        statements=sum(day["statements"] for day in days),
        sum_of_ids=sum(day["ids"] for day in days),
    )


def total(groups: Iterable[LineGroup]) -> Subtotal:
    return sum((group.subtotal for group in groups), Subtotal())


@lru_cache(maxsize=32)
def grouped(question: Question, by: tuple[str, ...], basis: TotalsBasis) -> list[LineGroup]:
    """Add up a question's lines by the groupings that ``by`` names.

    With no grouping there is one group, unless nothing is settled. Statements never change, so an
    answer is cached for as long as its basis stands.
    """
    if not basis.statements:
        return []
    rows, sums = question.rows(), _sums()
    if not by:
        return [LineGroup((), _subtotal(rows.aggregate(**sums)))]
    groups: dict[tuple[Any, ...], Subtotal] = defaultdict(Subtotal)
    columns: set[str] = set()
    for name in by:
        columns.update(_COLUMNS_BEHIND.get(name, [name]))
    for row in rows.values(*sorted(columns)).annotate(**sums).order_by():
        groups[tuple(_group_value(row, name) for name in by)] += _subtotal(row)
    return [LineGroup(values, groups[values]) for values in sorted(groups)]


def _group_value(row: Mapping[str, Any], name: str) -> Any:
    if name == "month":
        return row["trade_date"].replace(day=1)
    if name == "cause" and not row["cause"]:
        return NOT_YET_KNOWN if row["status"] == LineStatus.INCOMPLETE else NO_DEVIATION
    return row[name]


def _sums() -> dict[str, Aggregate]:
    """The aggregates that ``_subtotal`` reads, by name."""
    sums: dict[str, Aggregate] = {
        "lines": Count("*"),
        "deviating": Count("pk", filter=DEVIATES),
        "mwh": Sum(CHARGE.mwh_field),
    }
    for amount in AMOUNTS:
        is_lacking = Q(**{amount.dollars_field: None}) & ~Q(status=LineStatus.EXEMPT)
        sums[f"{amount.name}_sum"] = Sum(amount.dollars_field)
        sums[f"{amount.name}_lacking"] = Count("pk", filter=is_lacking)
    return sums


def _subtotal(row: Mapping[str, Any]) -> Subtotal:
    amounts = {
        amount: Totals(
            lines=row["lines"],
            incomplete=row[f"{amount.name}_lacking"],
            amount=row[f"{amount.name}_sum"] or Decimal(0),
        )
        for amount in AMOUNTS
    }
    return Subtotal(
        lines=row["lines"],
        deviating=row["deviating"],
        deviation_mwh=row["mwh"] or Decimal(0),
        amounts=amounts,
    )
