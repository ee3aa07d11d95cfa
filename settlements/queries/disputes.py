"""An SC's disputes, each beside what the bill and the statement say now."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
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
    """A disputed line as it was marked, beside the same line as it stands now."""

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
        if was_incomplete is None:  # An earlier release made the mark, and did not record this.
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
    """The marks of an SC's disputes, under every rule set and whether they have lapsed or not.

    ``or_pending`` adds the pending disputes of other dates.
    """
    disputed = Mark.objects.filter(sc=sc).disputes()
    if dates:
        wanted = Q(
            interval_start__gte=markettime.day_start(dates.first),
            interval_start__lt=markettime.day_stop(dates.last),
        )
        if or_pending:
            wanted |= Q(outcome=Mark.Outcome.PENDING)
        disputed = disputed.filter(wanted)
    return disputed.order_by("interval_start", "market_id", "pk")


def disputes(sc: str, of: Iterable[Mark], *, today: date) -> list[Dispute]:
    """Set each mark beside the current bill and the newest statement."""
    marked, in_force = list(of), rules.periods()
    days = {mark.trade_date for mark in marked}
    market_ids = {mark.market_id for mark in marked}
    rules_by_mark = {mark.pk: mark.rules or in_force.on(mark.trade_date) for mark in marked}
    rows = Bill.objects.current().filter(sc=sc, trade_date__in=days, market_id__in=market_ids)
    bills = {(bill.trade_date, bill.market_id): bill.slots for bill in rows}
    ledgers = _newest_ledgers(sc, days, market_ids, set(rules_by_mark.values()))

    followed = []
    for mark in marked:
        day, market_id, rule_set = mark.trade_date, mark.market_id, rules_by_mark[mark.pk]
        bill = bills.get((day, market_id), ())
        slots = _marked_slots(mark, bill)
        line_now = line_at(sc, day, market_id, slots, bill, ledgers[day, market_id, rule_set])
        followed.append(Dispute(mark, rule_set, line_now, mark.is_overdue(today)))
    return followed


def _newest_ledgers(
    sc: str, days: set[date], market_ids: set[str], rule_sets: set[str]
) -> dict[tuple[date, str, str], list[Ledger]]:
    """The ledgers of each trade date, market ID and rule set. There is one for each contract."""
    newest = Ledger.objects.filter(
        statement__newest__sc=sc,
        statement__newest__trade_date__in=days,
        statement__newest__rules__in=rule_sets,
        market_id__in=market_ids,
    )
    bulky = [f"statement__{name}" for name in charges.BULKY]
    ledgers = defaultdict(list)
    for ledger in newest.select_related("statement").defer(*bulky):
        statement = ledger.statement
        ledgers[statement.trade_date, ledger.market_id, statement.rules].append(ledger)
    return ledgers


def _marked_slots(mark: Mark, bill: Sequence[str]) -> range:
    """The interval or hour that was disputed, even if a corrected bill has divided it otherwise."""
    slot = markettime.slot_of(mark.interval_start)
    if mark.is_hourly is None:  # An earlier release made the mark, and did not record this.
        return billed_span(bill, slot)
    return range(slot, slot + 4) if mark.is_hourly else range(slot, slot + 1)
