"""Charge lines over any dates: which ones are wanted, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from django.db.models import Case, F, OrderBy, Q, QuerySet, When

from portal.accounts.models import User
from portal.markettime import DateRange
from portal.masterfile.queries import sc_codes
from settlements.formulas.declarations import CHARGE
from settlements.formulas.lines import LAYOUT, Status
from settlements.formulas.measure import Cause
from settlements.formulas.summary import NOT_YET_KNOWN
from settlements.models import DEVIATES, AnyLine, DeviatingLine, LineRow, Settled
from settlements.queries import charges

NO_SHOW = "no-show"  # IDS 6.1: an award that was accepted, and then had no tag that counts.
NO_SHOW_CAUSES = (Cause.NO_TAG.value, Cause.ZEROED_TAG.value)
NO_DEVIATION = "no deviation"

# Each cause that can be asked for, and the lines that have it.
CAUSES = {
    **{cause.value: Q(cause=cause.value) for cause in Cause},
    NO_SHOW: Q(cause__in=NO_SHOW_CAUSES),
    NOT_YET_KNOWN: Q(cause="", status=Status.INCOMPLETE),
    NO_DEVIATION: ~DEVIATES,
}

# Exports split the charge into two columns. This says whether each is a monthly rule set's.
_IS_MONTHLY = {"deviation_amount": False, "potential_amount": True}
_NAMES = ("sc", "market_id", "contract", "intertie", "direction", "rules")
_TIMES = ("trade_date", "hour_ending", "interval", "interval_start")
ORDERINGS = (*_NAMES, *_TIMES, *LAYOUT, *_IS_MONTHLY, "version")


@dataclass(frozen=True, kw_only=True)
class Question:
    """Which lines are wanted. A filter that is blank lets every line through."""

    scs: tuple[str, ...]  # Only those that the user may see.
    dates: DateRange
    rules: str = ""  # Blank is the rule set that is in force on each date.
    market_id: str = ""
    intertie: str = ""
    direction: str = ""
    cause: str = ""
    status: str = ""
    hour_ending: int | None = None
    min_amount: Decimal | None = None
    max_amount: Decimal | None = None
    deviating: bool = False

    @classmethod
    def asked_by(cls, user: User, *, sc: str = "", **filters: Any) -> Self:
        return cls(scs=tuple(code for code in sc_codes(user) if sc in ("", code)), **filters)

    @property
    def is_about_deviating_lines(self) -> bool:
        """Whether no other line can pass its filters."""
        has_a_charge = self.min_amount is not None and self.min_amount > 0
        has_a_cause = self.cause not in ("", NO_DEVIATION)
        return any([self.deviating, has_a_cause, has_a_charge, self.status == Status.INCOMPLETE])

    @property
    def filters_within_ledgers(self) -> bool:
        """Whether it has a filter that a walk through the ledgers does not apply."""
        numbers = (self.hour_ending, self.min_amount, self.max_amount)
        return self.deviating or bool(self.cause) or any(n is not None for n in numbers)

    @property
    def ledger_filters(self) -> dict[str, str]:
        """Those that take or leave a ledger whole."""
        names = ("market_id", "intertie", "direction")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def statements(self) -> QuerySet[Settled]:
        return Settled.objects.filter(self._in_dates, sc__in=self.scs)

    def rows(self, *, only_deviating: bool = False) -> QuerySet[Any]:
        wanted = self._in_dates & self._of_lines
        if only_deviating or self.is_about_deviating_lines:
            statements = self.statements().values("statement")
            return DeviatingLine.objects.filter(wanted, statement__in=statements)
        return AnyLine.objects.filter(wanted, sc__in=self.scs)

    @cached_property
    def _in_dates(self) -> Q:
        return charges.under(self.rules, self.dates)

    @property
    def _of_lines(self) -> Q:
        lookups = {
            "status": self.status or None,
            "hour_ending": self.hour_ending,
            "charge_amount__gte": self.min_amount,
            "charge_amount__lte": self.max_amount,
        }
        given = {lookup: value for lookup, value in lookups.items() if value is not None}
        return Q(**self.ledger_filters, **given) & CAUSES.get(self.cause, Q())


@dataclass(frozen=True)
class Lines:
    """The answer to a question. It is read only as far as it is sliced or iterated."""

    question: Question
    order: str = "interval_start"
    descending: bool = False

    def sorted_by(self, name: str, *, descending: bool) -> "Lines":
        return replace(self, order=name, descending=descending)

    def __iter__(self) -> Iterator[LineRow]:
        for part in self._parts():
            yield from part.iterator(2000)

    def __getitem__(self, wanted: slice) -> list[LineRow]:
        skip, size = wanted.start or 0, wanted.stop - (wanted.start or 0)
        found: list[LineRow] = []
        for part in self._parts():
            rows = list(part[skip : skip + size - len(found)])
            found += rows
            if len(found) == size:
                break
            skip = max(0, skip - part.count()) if skip and not rows else 0
        return found

    def _parts(self) -> list[QuerySet[Any]]:
        """The worst lines come from an index, so that the rest are seldom read at all."""
        every = self.question.rows().order_by(*self._ordering())
        if not (self.descending and self.order in (CHARGE.dollars_field, *_IS_MONTHLY)):
            return [every]
        is_charged = Q(charge_amount__gt=0)
        if self.order in _IS_MONTHLY:
            is_charged &= Q(is_monthly=_IS_MONTHLY[self.order])
        charged = self.question.rows(only_deviating=True).filter(is_charged)
        return [charged.order_by("-charge_amount", "id"), every.exclude(is_charged)]

    def _ordering(self) -> list[OrderBy | str]:
        """Missing values come last either way, and the ID keeps ties in one order on every page."""
        column: Any = F(self.order)
        if self.order in _IS_MONTHLY:
            column = Case(When(is_monthly=_IS_MONTHLY[self.order], then="charge_amount"))
        elif self.order == "version":
            column = F("statement__version")
        elif self.order == "sc":
            column = F("sc_id")
        return [OrderBy(column, descending=self.descending, nulls_last=True), "id"]
