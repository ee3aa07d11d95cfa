"""Compare what CAISO billed with the statements in force."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from portal import exact, markettime
from portal.markettime import DateRange
from settlements.formulas import sums
from settlements.formulas.lines import line_in
from settlements.models import Bill, Ledger, Mark
from settlements.queries import charges


@dataclass
class Difference:
    """One interval, or one hour where the bill is hourly. ``None`` is absent or unknown."""

    sc: str
    market_id: str
    start: datetime
    slots: range
    billed_amount: Decimal | None
    computed_amount: Decimal | None
    ledgers: Sequence[Ledger]  # Those with a line here: one for each contract.
    mark: Mark | None = None

    @property
    def kind(self) -> str:
        if not self.ledgers:
            return "only on the bill"
        if self.computed_amount is None:
            return "incomplete here"
        return "not on the bill" if self.billed_amount is None else "amounts differ"

    @property
    def amount(self) -> Decimal | None:
        """Positive when CAISO billed more."""
        if self.ledgers and self.computed_amount is None:
            return None
        return (self.billed_amount or Decimal(0)) - (self.computed_amount or 0)

    @property
    def stance(self) -> str:
        return self.mark.stance if self.mark else "open"

    @property
    def interval(self) -> int | None:
        return markettime.position(self.start).interval if len(self.slots) == 1 else None

    @property
    def key(self) -> str:
        return f"{markettime.utc_text(self.start)} {self.market_id}"


@dataclass
class Reconciliation:
    billed_dates: DateRange | None = None  # From the first billed day to the last.
    unsettled: list[date] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)


def reconcile(sc: str, dates: DateRange, *, tolerance: Decimal) -> Reconciliation:
    rows = Bill.objects.current().filter(sc=sc, trade_date__range=(dates.first, dates.last))
    bills = {(bill.trade_date, bill.market_id): bill.slots for bill in rows}
    if not bills:
        return Reconciliation()
    billed = DateRange(min(bills)[0], max(bills)[0])
    statements = {
        s.pk: s for s in charges.newest(None, billed, sc=sc).defer("summary", "collected")
    }
    settled = {statement.trade_date for statement in statements.values()}
    ledgers = defaultdict(list)
    for ledger in Ledger.objects.filter(statement__in=statements):
        ledger.statement = statements[ledger.statement_id]
        ledgers[ledger.statement.trade_date, ledger.market_id].append(ledger)

    found = [
        difference
        for key in sorted(bills.keys() | ledgers.keys())
        if key[0] in settled
        for difference in _compare(sc, *key, bills.get(key), ledgers[key])
        if difference.amount is None or abs(difference.amount) > tolerance
    ]
    _add_marks(sc, billed, found)
    return Reconciliation(billed, [day for day in billed if day not in settled], found)


def _compare(
    sc: str, day: date, market_id: str, bill: Sequence[str] | None, ledgers: list[Ledger]
) -> Iterator[Difference]:
    starts = markettime.intervals(day)
    bill = bill or [""] * len(starts)
    amounts, periods = zip(*map(sums.totals_in, bill), strict=True)
    is_charged = any(ledger.charge_amount or ledger.incomplete_count for ledger in ledgers)
    for first in range(0, len(starts), 4):
        hour = range(first, first + 4)
        if not (is_charged or any(bill[first : first + 4])):
            continue
        is_hourly = any(periods[slot] == sums.HOURLY for slot in hour)
        for slots in [hour] if is_hourly else [range(slot, slot + 1) for slot in hour]:
            given = [Decimal(amounts[slot]) for slot in slots if bill[slot]]
            present = [x for x in ledgers if any(x.slots[slots.start : slots.stop])]
            ours = [line_in(x.slots[s]).charge_amount for x in present for s in slots if x.slots[s]]
            if given or any(amount != 0 for amount in ours):
                yield Difference(
                    sc, market_id, starts[slots.start], slots, _sum(given), _sum(ours), present
                )


def _sum(amounts: Sequence[Decimal | None]) -> Decimal | None:
    if not amounts or None in amounts:
        return None
    return exact.rounded(sum(filter(None, amounts), Decimal(0)), exact.MONEY_PLACES)


def _add_marks(sc: str, dates: DateRange, differences: list[Difference]) -> None:
    span = (markettime.day_start(dates.first), markettime.day_stop(dates.last))
    marks = {
        (mark.market_id, mark.interval_start, mark.billed_amount, mark.computed_amount): mark
        for mark in Mark.objects.filter(sc=sc, interval_start__range=span)
    }
    for d in differences:
        d.mark = marks.get((d.market_id, d.start, d.billed_amount, d.computed_amount))
