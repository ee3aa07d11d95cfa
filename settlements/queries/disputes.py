"""An SC's disputes, each beside what the bill and the statement say now."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Q, QuerySet

from portal import markettime
from portal.markettime import DateRange
from settlements.models import Bill, Ledger, Mark
from settlements.queries import charges, rules
from settlements.queries.reconciliation import Difference, billed_span, line_at


@dataclass(frozen=True)
class Dispute:
    mark: Mark
    rules: str
    now: Difference
    is_overdue: bool

    @property
    def start(self) -> datetime:
        return self.mark.interval_start

    @property
    def interval(self) -> int | None:
        return self.now.interval

    @property
    def amount(self) -> Decimal | None:
        """The difference when it was disputed. It is unknown if the line was incomplete."""
        was_incomplete = self.mark.is_incomplete
        if was_incomplete is None:
            was_incomplete = self.mark.computed_amount is None and bool(self.now.ledgers)
        if was_incomplete:
            return None
        return (self.mark.billed_amount or Decimal(0)) - (self.mark.computed_amount or 0)

    @property
    def state(self) -> str:
        """What has become of the line since."""
        if self.mark.billed_amount != self.now.billed_amount:
            return "bill corrected"
        if self.mark.computed_amount != self.now.computed_amount:
            return "restated"
        return "accepted" if self.mark.stance == Mark.Stance.ACCEPTED else "unchanged"


def marks(sc: str, dates: DateRange | None = None, *, or_pending: bool = False) -> QuerySet[Mark]:
    """Under every rule set, lapsed or not. ``or_pending`` adds other dates' pending disputes."""
    found = Mark.objects.filter(sc=sc).disputes()
    if dates:
        wanted = Q(
            interval_start__gte=markettime.day_start(dates.first),
            interval_start__lt=markettime.day_stop(dates.last),
        )
        found = found.filter(wanted | Q(outcome=Mark.Outcome.PENDING) if or_pending else wanted)
    return found.order_by("interval_start", "market_id", "pk")


def disputes(sc: str, of: Iterable[Mark], *, today: date) -> list[Dispute]:
    of, in_force = list(of), rules.periods()
    days, market_ids = {mark.trade_date for mark in of}, {mark.market_id for mark in of}
    names = {mark.pk: mark.rules or in_force.on(mark.trade_date) for mark in of}
    rows = Bill.objects.current().filter(sc=sc, trade_date__in=days, market_id__in=market_ids)
    bills = {(bill.trade_date, bill.market_id): bill.slots for bill in rows}
    newest = Ledger.objects.filter(
        statement__newest__sc=sc,
        statement__newest__trade_date__in=days,
        statement__newest__rules__in=set(names.values()),
        market_id__in=market_ids,
    )
    bulky = [f"statement__{name}" for name in charges.BULKY]
    ledgers = defaultdict(list)
    for ledger in newest.select_related("statement").defer(*bulky):
        statement = ledger.statement
        ledgers[statement.trade_date, ledger.market_id, statement.rules].append(ledger)

    def dispute(mark: Mark) -> Dispute:
        day, market_id, name = mark.trade_date, mark.market_id, names[mark.pk]
        bill, slot = bills.get((day, market_id), ()), markettime.slot_of(mark.interval_start)
        if mark.is_hourly is None:
            slots = billed_span(bill, slot)
        else:
            slots = range(slot, slot + (4 if mark.is_hourly else 1))
        now = line_at(sc, day, market_id, slots, bill, ledgers[day, market_id, name])
        return Dispute(mark, name, now, mark.is_overdue(today))

    return list(map(dispute, of))
