"""Compare what CAISO billed with the statements, under the rules in force or any others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from portal import exact, markettime
from portal.markettime import DateRange
from settlements.formulas import sums
from settlements.formulas.lines import line_in
from settlements.models import Bill, Ledger, Mark, Statement
from settlements.queries import charges
from settlements.queries import rules as rule_queries
from settlements.queries.staleness import Work, up_to_date

Bills = Mapping[tuple[date, str], Sequence[str]]  # The slots for each trade date and market ID.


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
    def dispute(self) -> Mark | None:
        return self.mark if self.mark and self.mark.is_dispute else None

    @property
    def interval(self) -> int | None:
        return markettime.position(self.start).interval if len(self.slots) == 1 else None

    @property
    def key(self) -> str:
        return f"{markettime.utc_text(self.start)} {self.market_id}"


@dataclass(frozen=True)
class Subtotal:
    """Some lines, and the sum of those of their amounts that are known."""

    lines: int
    incomplete: int
    amount: Decimal | None  # It is unknown if all of them are.

    @classmethod
    def of(cls, amounts: Iterable[Decimal | None]) -> "Subtotal":
        every = list(amounts)
        known = [amount for amount in every if amount is not None]
        total = sum(known, Decimal(0)) if known or not every else None
        return cls(len(every), len(every) - len(known), total)


class Verdict(StrEnum):
    NO_BILL = "no bill"
    NOT_SETTLED = "not settled"
    DIFFERS = "differs"
    UNCONFIRMED = "unconfirmed"  # Some of the bill is not compared, or not with today's inputs.
    WITHIN_TOLERANCE = "within tolerance"
    MATCHES_POTENTIAL = "matches potential amounts"  # Those are not what a monthly rule charges.
    AGREES = "agrees"


@dataclass
class Reconciliation:
    """Only ``differences``, ``tolerated`` and the verdict depend on the tolerance."""

    billed_dates: DateRange | None = None  # From the first billed day to the last.
    unsettled: list[date] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)  # Incomplete lines among them.
    lines: list[Difference] = field(default_factory=list)  # On settled days, differing or not.
    unsettled_lines: list[Difference] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)  # For the billed dates.
    unbilled_statements: list[Statement] = field(default_factory=list)  # For the other dates.

    @property
    def billed(self) -> Subtotal | None:
        return _billed([*self.lines, *self.unsettled_lines]) if self.billed_dates else None

    @property
    def computed_amount(self) -> Decimal | None:
        return _charged(self.statements)

    @property
    def unbilled_amount(self) -> Decimal | None:
        return _charged(self.unbilled_statements)

    @cached_property
    def differing(self) -> Subtotal | None:
        """The net difference. There is none to tell unless something could be compared."""
        amounts = [amount for line in self.lines if (amount := line.amount) is not None]
        return Subtotal.of(filter(None, amounts)) if amounts else None

    @property
    def overbilled(self) -> Subtotal:
        return Subtotal.of(a for line in self.lines if (a := line.amount) and a > 0)

    @property
    def underbilled(self) -> Subtotal:
        return Subtotal.of(a for line in self.lines if (a := line.amount) and a < 0)

    @property
    def tolerated(self) -> Subtotal:
        listed = {(line.start, line.market_id) for line in self.differences}
        hidden = (line for line in self.lines if (line.start, line.market_id) not in listed)
        return Subtotal.of(filter(None, (line.amount for line in hidden)))

    @property
    def disputed(self) -> Subtotal:
        return Subtotal.of(x.amount for x in self.lines if x.stance == Mark.Stance.DISPUTED)

    @property
    def pending(self) -> Subtotal:
        return Subtotal.of(x.amount for x in self.lines if x.mark and x.mark.is_pending)

    @property
    def billed_unsettled(self) -> Subtotal:
        return _billed(self.unsettled_lines)

    @cached_property
    def billed_incomplete(self) -> Subtotal:
        """The lines that lack a computed amount, and what the bill has for them."""
        return Subtotal.of(x.billed_amount or Decimal(0) for x in self.lines if x.amount is None)

    @property
    def computed_incomplete_amount(self) -> Decimal:
        """What is computed so far for those lines, as an hour may lack just one interval."""
        compared = sum(line.computed_amount or 0 for line in self.lines)
        return (self.computed_amount or Decimal(0)) - compared

    @cached_property
    def stale(self) -> list[date]:
        work = {Work(s.trade_date, s.sc_id, s.rules) for s in self.statements}
        return sorted(item.trade_date for item in work - up_to_date(work).keys())

    @property
    def provisional(self) -> list[date]:
        return [statement.trade_date for statement in self.statements if statement.provisional]

    @property
    def is_potential(self) -> bool:
        return any(statement.rule_set.formula.is_monthly for statement in self.statements)

    @property
    def verdict(self) -> Verdict:
        if not self.billed_dates:
            return Verdict.NO_BILL
        if not self.statements:
            return Verdict.NOT_SETTLED
        if any(difference.amount for difference in self.differences):
            return Verdict.DIFFERS
        if self.unsettled or self.stale or self.billed_incomplete.lines:
            return Verdict.UNCONFIRMED
        if self.tolerated.lines:
            return Verdict.WITHIN_TOLERANCE
        return Verdict.MATCHES_POTENTIAL if self.is_potential else Verdict.AGREES


def _billed(lines: Iterable[Difference]) -> Subtotal:
    return Subtotal.of(line.billed_amount for line in lines if line.billed_amount is not None)


def _charged(statements: Sequence[Statement]) -> Decimal | None:
    return charges.total(s.totals for s in statements).known_amount if statements else None


def reconcile(sc: str, dates: DateRange, *, tolerance: Decimal, rules: str = "") -> Reconciliation:
    """Under the named rule set, or those in force."""
    newest = charges.newest(None, dates, rules=rules, sc=sc)
    bills = bills_of(sc, dates)
    if not bills:
        return Reconciliation()
    billed = days_covered(bills)
    every = list(newest.defer("summary", "collected").order_by("trade_date"))
    statements = [statement for statement in every if statement.trade_date in billed]
    settled = {statement.trade_date for statement in statements}
    lines = compare(sc, bills, statements)
    _add_marks(sc, billed, rules, lines)
    return Reconciliation(
        billed_dates=billed,
        unsettled=[day for day in billed if day not in settled],
        differences=[x for x in lines if x.amount is None or abs(x.amount) > tolerance],
        lines=lines,
        unsettled_lines=[
            line
            for (day, market_id), bill in bills.items()
            if day not in settled
            for line in _compare_day(sc, day, market_id, bill, [])
        ],
        statements=statements,
        unbilled_statements=[s for s in every if s.trade_date not in billed],
    )


def bills_of(sc: str, dates: DateRange) -> Bills:
    rows = Bill.objects.current().filter(sc=sc, trade_date__range=(dates.first, dates.last))
    return {(bill.trade_date, bill.market_id): bill.slots for bill in rows}


def days_covered(bills: Bills) -> DateRange:
    """A bill has no rows for a day without charges, so it covers the days between its rows."""
    days = [day for day, _ in bills]
    return DateRange(min(days), max(days))


def compare(sc: str, bills: Bills, statements: Iterable[Statement]) -> list[Difference]:
    """Each line that is billed, charged or incomplete, on the days of these statements."""
    by_id = {statement.pk: statement for statement in statements}
    settled = {statement.trade_date for statement in by_id.values()}
    ledgers = defaultdict(list)
    for ledger in Ledger.objects.filter(statement__in=by_id):
        ledger.statement = by_id[ledger.statement_id]
        ledgers[ledger.statement.trade_date, ledger.market_id].append(ledger)
    return [
        line
        for day, market_id in sorted(bills.keys() | ledgers.keys())
        if day in settled
        for line in _compare_day(
            sc, day, market_id, bills.get((day, market_id), ()), ledgers[day, market_id]
        )
    ]


def _compare_day(
    sc: str, day: date, market_id: str, bill: Sequence[str], ledgers: Sequence[Ledger]
) -> Iterator[Difference]:
    charged = {
        slot
        for ledger in ledgers
        if ledger.charge_amount or ledger.incomplete_count
        for slot, _, line in ledger.lines(deviating=True)
        if line.charge_amount != 0
    }
    billed = {slot for slot, text in enumerate(bill) if text}
    spans = {billed_span(bill, slot) for slot in charged | billed}
    for slots in sorted(spans, key=lambda span: span.start):
        yield line_at(sc, day, market_id, slots, bill, ledgers)


def billed_span(bill: Sequence[str], slot: int) -> range:
    """The slots that are compared together with this one: its hour's, if that is billed whole."""
    first = slot - slot % 4
    hour = bill[first : first + 4]
    is_hourly = any(text and sums.totals_in(text)[1] == sums.HOURLY for text in hour)
    return range(first, first + 4) if is_hourly else range(slot, slot + 1)


def line_at(
    sc: str, day: date, market_id: str, slots: range, bill: Sequence[str], ledgers: Sequence[Ledger]
) -> Difference:
    span = slice(slots.start, slots.stop)
    given = [Decimal(sums.totals_in(text)[0]) for text in bill[span] if text]
    present = [ledger for ledger in ledgers if any(ledger.slots[span])]
    ours = [line_in(text).charge_amount for x in present for text in x.slots[span] if text]
    start = markettime.intervals(day)[slots.start]
    return Difference(sc, market_id, start, slots, _sum(given), _sum(ours), present)


def _sum(amounts: Sequence[Decimal | None]) -> Decimal | None:
    if not amounts or any(amount is None for amount in amounts):
        return None
    return exact.rounded(sum(filter(None, amounts), Decimal(0)), exact.MONEY_PLACES)


def _add_marks(sc: str, dates: DateRange, rules: str, lines: list[Difference]) -> None:
    span = (markettime.day_start(dates.first), markettime.day_stop(dates.last))
    in_force, chosen = rule_queries.periods(), rule_queries.periods(rules)
    marks = {
        (mark.market_id, mark.interval_start, mark.billed_amount, mark.computed_amount): mark
        for mark in Mark.objects.filter(sc=sc, interval_start__range=span).order_by("pk")
        if (mark.rules or in_force.on(mark.trade_date)) == chosen.on(mark.trade_date)
    }
    for x in lines:
        x.mark = marks.get((x.market_id, x.start, x.billed_amount, x.computed_amount))
