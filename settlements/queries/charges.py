"""Statements and their lines, summed for each level of the Charges pages."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, Max, Q, QuerySet, Sum

from portal.accounts.models import User
from portal.markettime import DateRange
from settlements.formulas.lines import Status
from settlements.models import Line, Statement, StatementQuerySet

AMOUNTS = ("deviation_amount", "fmm_amount", "adjustment_amount", "reversal_amount")


@dataclass(frozen=True)
class Totals:
    """The deviation charge. Incomplete lines are counted, and add nothing to the amount."""

    lines: int = 0
    incomplete: int = 0
    mwh: Decimal = Decimal(0)
    amount: Decimal = Decimal(0)

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.lines + other.lines,
            self.incomplete + other.incomplete,
            self.mwh + other.mwh,
            self.amount + other.amount,
        )


@dataclass(frozen=True)
class Move:
    """A line that differs between two versions. Either side may be absent."""

    before: Line | None
    after: Line | None

    @property
    def line(self) -> Line:
        line = self.after or self.before
        assert line is not None
        return line

    @property
    def differences(self) -> list[tuple[str, Any, Any]]:
        pairs = (
            (name, getattr(self.before, name, None), getattr(self.after, name, None))
            for name in _COMPARED
        )
        return [(name, old, new) for name, old, new in pairs if old != new]


_COMPARED = ("intertie", "status", "reference_mw", "tagged_mw", "final_mw", "binding_mw", *AMOUNTS)


def statements(user: User) -> StatementQuerySet:
    return Statement.objects.visible_to(user)


def newest(user: User, dates: DateRange, *, rules: str, sc: str = "") -> StatementQuerySet:
    found = statements(user).newest().filter(rules=rules)
    found = found.filter(trade_date__range=(dates.first, dates.last))
    return found.filter(sc=sc) if sc else found


def last_settled_date(user: User) -> date | None:
    """The latest trade date that has any lines."""
    last: date | None = statements(user).filter(line_count__gt=0).aggregate(d=Max("trade_date"))["d"]
    return last


def totals_by(field: str, of: QuerySet[Statement]) -> dict[Any, Totals]:
    sums = of.values_list(field).annotate(
        Sum("line_count"), Sum("incomplete_count"), Sum("deviation_mwh"), Sum("deviation_amount")
    )
    return {key: Totals(*figures) for key, *figures in sums.order_by(field)}


def by_market_id(statement: Statement) -> list[dict[str, Any]]:
    """Each market ID and contract with its sums, the largest charge first.

    ``<amount>_blank`` counts the lines whose amount is missing from that sum.
    """
    owed = ~Q(status=Status.EXEMPT)
    groups = statement.lines.values("market_id", "contract", "intertie", "direction").annotate(
        lines=Count("pk"),
        exempt=Count("pk", filter=~owed),
        mwh=Sum("deviation_mwh"),
        **{f"{name}_sum": Sum(name) for name in AMOUNTS},
        **{f"{name}_blank": Count("pk", filter=owed & Q(**{name: None})) for name in AMOUNTS},
    )
    rows: list[dict[str, Any]] = [dict(group) for group in groups]
    return sorted(rows, key=lambda row: (-(row["deviation_amount_sum"] or 0), row["market_id"]))


def versions(statement: Statement) -> list[Statement]:
    same_day = Statement.objects.filter(
        sc=statement.sc_id, trade_date=statement.trade_date, rules=statement.rules
    )
    return list(same_day.order_by("version"))


def moves(statement: Statement) -> list[Move]:
    """What differs from the version before."""
    if statement.version == 1:
        return []
    before, after = (
        {(line.market_id, line.contract, line.interval_start): line for line in s.lines.all()}
        for s in (versions(statement)[statement.version - 2], statement)
    )
    every = (Move(before.get(key), after.get(key)) for key in sorted(before.keys() | after.keys()))
    return [move for move in every if move.differences]
