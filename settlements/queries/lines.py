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
from settlements.formulas.lines import LAYOUT, LineStatus
from settlements.formulas.measure import Cause
from settlements.formulas.summary import NOT_YET_KNOWN
from settlements.models import DEVIATES, AnyLine, DeviatingLine, LineRow, Settled
from settlements.queries import charges

# The straw proposal's word, in 6.1, for an award that was accepted and then had no tag that counts.
NO_SHOW = "no-show"
NO_SHOW_CAUSES = (Cause.NO_TAG.value, Cause.ZEROED_TAG.value)
NO_DEVIATION = "no deviation"

# Each cause that can be asked for, and the lines that have it.
CAUSES = {
    **{cause.value: Q(cause=cause.value) for cause in Cause},
    NO_SHOW: Q(cause__in=NO_SHOW_CAUSES),
    NOT_YET_KNOWN: Q(cause="", status=LineStatus.INCOMPLETE),
    NO_DEVIATION: ~DEVIATES,
}

# Exports split the charge into two columns. This says whether each is a monthly rule set's.
_IS_MONTHLY = {"deviation_amount": False, "potential_amount": True}
_NAMES = ("sc", "market_id", "contract", "intertie", "direction", "rules")
_TIMES = ("trade_date", "hour_ending", "interval", "interval_start")
ORDERINGS = (*_NAMES, *_TIMES, *LAYOUT, *_IS_MONTHLY, "version")

# Sorting the deviating lines of fewer statements than this takes only milliseconds.
MANY_STATEMENTS = 300


@dataclass(frozen=True, kw_only=True)
class Question:
    """Which lines are wanted. A filter that is blank lets every line through."""

    scs: tuple[str, ...]  # The caller must give only SCs that the user may see.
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
        """A question about all of the user's SCs, or about one of them."""
        return cls(scs=tuple(code for code in sc_codes(user) if sc in ("", code)), **filters)

    @property
    def is_about_deviating_lines(self) -> bool:
        """Whether only deviating lines can pass its filters, so that their small table will do."""
        has_a_charge = self.min_amount is not None and self.min_amount > 0
        has_a_cause = self.cause not in ("", NO_DEVIATION)
        return any(
            [self.deviating, has_a_cause, has_a_charge, self.status == LineStatus.INCOMPLETE]
        )

    @property
    def filters_within_ledgers(self) -> bool:
        """Whether it has a filter that a walk through the ledgers does not apply."""
        numbers = (self.hour_ending, self.min_amount, self.max_amount)
        return self.deviating or bool(self.cause) or any(number is not None for number in numbers)

    @property
    def ledger_filters(self) -> dict[str, str]:
        """The filters that take or leave a whole ledger."""
        names = ("market_id", "intertie", "direction")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def statements(self) -> QuerySet[Settled]:
        return Settled.objects.filter(self._in_dates, sc__in=self.scs)

    def rows(self) -> QuerySet[Any]:
        """The lines that pass the filters, from the quickest source that has them all."""
        if self.is_about_deviating_lines:
            return self._deviating_rows()
        return AnyLine.objects.filter(self._in_dates & self._line_filters, sc__in=self.scs)

    def rows_for_ranking(self) -> QuerySet[Any]:
        """The deviating lines, for a reader who wants only those with the largest charges.

        A broad question soon meets enough of its own in the index of all charges. A narrow one
        might pass years of other lines first, so it sorts its own.
        """
        if self._line_filters or self.statements().count() < MANY_STATEMENTS:
            return self._deviating_rows()
        return DeviatingLine.objects.filter(self._in_dates, sc__in=self.scs)

    def _deviating_rows(self) -> QuerySet[DeviatingLine]:
        # The statements alone say which dates and rule sets are meant. If the lines said so too,
        # PostgreSQL with stale statistics could read all of them for each statement.
        statements = self.statements().values("statement")
        return DeviatingLine.objects.filter(self._line_filters, statement__in=statements)

    @cached_property
    def _in_dates(self) -> Q:
        return charges.under(self.rules, self.dates)

    @property
    def _line_filters(self) -> Q:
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
            yield from part.iterator(chunk_size=2000)

    def __getitem__(self, wanted: slice) -> list[LineRow]:
        to_skip = wanted.start or 0
        size = wanted.stop - to_skip
        page: list[LineRow] = []
        for part in self._parts():
            rows = list(part[to_skip : to_skip + size - len(page)])
            page += rows
            if len(page) == size:
                break
            if rows:
                to_skip = 0  # The page began in this part, and goes on at the top of the next.
            elif to_skip:
                to_skip = max(0, to_skip - part.count())
        return page

    def _parts(self) -> list[QuerySet[Any]]:
        """Queries that give the lines in order, when they are read one after the other.

        With the largest charge first, the charged lines come from an index. The rest then need
        reading only if someone pages past those.
        """
        all_lines = self.question.rows().order_by(*self._ordering())
        is_by_charge = self.order == CHARGE.dollars_field or self.order in _IS_MONTHLY
        if not (is_by_charge and self.descending):
            return [all_lines]
        is_charged = Q(charge_amount__gt=0)
        if self.order in _IS_MONTHLY:
            is_charged &= Q(is_monthly=_IS_MONTHLY[self.order])
        charged = self.question.rows_for_ranking().filter(is_charged)
        return [charged.order_by("-charge_amount", "id"), all_lines.exclude(is_charged)]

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
