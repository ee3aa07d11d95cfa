"""Compare what CAISO billed with the statements, under the rules in force or any others.

A bill has an amount for each market ID and interval, or for each hour. Each such line is set beside
the charge that Tieline computed for it, and the SC may then accept or dispute the difference.
"""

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

_SLOTS_IN_AN_HOUR = 4


@dataclass
class Difference:
    """One line of the comparison: an interval, or an hour where the bill is hourly.

    An amount of ``None`` is absent or unknown. The two amounts may also be equal.
    """

    sc: str
    market_id: str
    start: datetime
    slots: range
    billed_amount: Decimal | None
    computed_amount: Decimal | None
    ledgers: Sequence[Ledger]  # The ledgers that have a line here, one for each contract.
    mark: Mark | None = None  # The SC's decision, if it has made one on these amounts.

    @property
    def kind(self) -> str:
        if not self.ledgers:
            return "only on the bill"
        if self.computed_amount is None:
            return "incomplete here"
        return "not on the bill" if self.billed_amount is None else "amounts differ"

    @property
    def amount(self) -> Decimal | None:
        """Billed less computed, so it is positive when CAISO billed more."""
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
        """The interval's number within its hour, or ``None`` for a whole hour."""
        return markettime.position(self.start).interval if len(self.slots) == 1 else None

    @property
    def key(self) -> str:
        """What names this line in a form, and under any rule set."""
        return f"{markettime.utc_text(self.start)} {self.market_id}"


@dataclass(frozen=True)
class BillSubtotal:
    """Some lines, and the sum of those of their amounts that are known."""

    lines: int
    incomplete: int
    amount: Decimal | None  # It is unknown only if every line's amount is.

    @classmethod
    def of(cls, amounts: Iterable[Decimal | None]) -> "BillSubtotal":
        amounts = list(amounts)
        known = [amount for amount in amounts if amount is not None]
        is_unknown = bool(amounts) and not known
        return cls(
            lines=len(amounts),
            incomplete=len(amounts) - len(known),
            amount=None if is_unknown else sum(known, Decimal(0)),
        )


class BillVerdict(StrEnum):
    """What a month's comparison comes to, in a word."""

    NO_BILL = "no bill"
    NOT_SETTLED = "not settled"
    DIFFERS = "differs"
    UNCONFIRMED = "unconfirmed"  # Some of the bill is not compared, or not with today's inputs.
    WITHIN_TOLERANCE = "within tolerance"
    MATCHES_POTENTIAL = "matches potential amounts"  # Those are not what a monthly rule charges.
    AGREES = "agrees"


@dataclass
class Reconciliation:
    """One SC's bill beside its statements, with the totals that the Bills page shows.

    Only ``differences``, ``tolerated`` and the verdict depend on the tolerance.
    """

    billed_dates: DateRange | None = None  # From the first billed day to the last.
    unsettled: list[date] = field(default_factory=list)  # The billed days that have no statement.
    # The lines that differ by more than the tolerance, and those that are incomplete.
    differences: list[Difference] = field(default_factory=list)
    # Every line that is billed or charged on a settled day, whether it differs or not.
    lines: list[Difference] = field(default_factory=list)
    unsettled_lines: list[Difference] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)  # For the billed dates.
    unbilled_statements: list[Statement] = field(default_factory=list)  # For the other dates.

    @property
    def billed(self) -> BillSubtotal | None:
        return _billed([*self.lines, *self.unsettled_lines]) if self.billed_dates else None

    @property
    def computed_amount(self) -> Decimal | None:
        return _charged(self.statements)

    @property
    def unbilled_amount(self) -> Decimal | None:
        return _charged(self.unbilled_statements)

    @cached_property
    def differing(self) -> BillSubtotal | None:
        """The net difference, or ``None`` if no line could be compared."""
        if not self._known_differences:
            return None
        return BillSubtotal.of(amount for amount in self._known_differences if amount)

    @cached_property
    def _known_differences(self) -> list[Decimal]:
        amounts = (line.amount for line in self.lines)
        return [amount for amount in amounts if amount is not None]

    @property
    def overbilled(self) -> BillSubtotal:
        return BillSubtotal.of(amount for amount in self._known_differences if amount > 0)

    @property
    def underbilled(self) -> BillSubtotal:
        return BillSubtotal.of(amount for amount in self._known_differences if amount < 0)

    @property
    def tolerated(self) -> BillSubtotal:
        """The lines that differ, but by too little to be among ``differences``."""
        listed = {(line.start, line.market_id) for line in self.differences}
        hidden = (line for line in self.lines if (line.start, line.market_id) not in listed)
        return BillSubtotal.of(line.amount for line in hidden if line.amount)

    @property
    def disputed(self) -> BillSubtotal:
        return BillSubtotal.of(
            line.amount for line in self.lines if line.stance == Mark.Stance.DISPUTED
        )

    @property
    def pending(self) -> BillSubtotal:
        """The disputed lines that have no outcome yet."""
        return BillSubtotal.of(
            line.amount for line in self.lines if line.mark and line.mark.is_pending
        )

    @property
    def billed_unsettled(self) -> BillSubtotal:
        return _billed(self.unsettled_lines)

    @cached_property
    def billed_incomplete(self) -> BillSubtotal:
        """The lines that lack a computed amount, and what the bill has for them."""
        return BillSubtotal.of(
            line.billed_amount or Decimal(0) for line in self.lines if line.amount is None
        )

    @property
    def computed_incomplete_amount(self) -> Decimal:
        """What is computed so far for those lines, as an hour may lack just one interval."""
        compared = sum(line.computed_amount or 0 for line in self.lines)
        return (self.computed_amount or Decimal(0)) - compared

    @cached_property
    def stale(self) -> list[date]:
        """The billed days whose inputs have changed since they were settled."""
        work = {
            Work(statement.trade_date, statement.sc_id, statement.rules)
            for statement in self.statements
        }
        return sorted(item.trade_date for item in work - up_to_date(work).keys())

    @property
    def provisional(self) -> list[date]:
        return [statement.trade_date for statement in self.statements if statement.provisional]

    @property
    def is_potential(self) -> bool:
        """Whether the computed amounts are only potential, as a monthly threshold comes after."""
        return any(statement.rule_set.formula.is_monthly for statement in self.statements)

    @property
    def verdict(self) -> BillVerdict:
        if not self.billed_dates:
            return BillVerdict.NO_BILL
        if not self.statements:
            return BillVerdict.NOT_SETTLED
        if any(difference.amount for difference in self.differences):
            return BillVerdict.DIFFERS
        if self.unsettled or self.stale or self.billed_incomplete.lines:
            return BillVerdict.UNCONFIRMED
        if self.tolerated.lines:
            return BillVerdict.WITHIN_TOLERANCE
        return BillVerdict.MATCHES_POTENTIAL if self.is_potential else BillVerdict.AGREES


def _billed(lines: Iterable[Difference]) -> BillSubtotal:
    return BillSubtotal.of(line.billed_amount for line in lines if line.billed_amount is not None)


def _charged(statements: Sequence[Statement]) -> Decimal | None:
    return (
        charges.total(statement.totals for statement in statements).known_amount
        if statements
        else None
    )


def reconcile(sc: str, dates: DateRange, *, tolerance: Decimal, rules: str = "") -> Reconciliation:
    """Compare an SC's bill with its statements, under the named rule set or those in force."""
    newest = charges.newest(None, dates, rules=rules, sc=sc)
    bills = bills_of(sc, dates)
    if not bills:
        return Reconciliation()
    billed_dates = days_covered(bills)
    billed_statements, unbilled_statements = [], []
    for statement in newest.defer("summary", "collected").order_by("trade_date"):
        if statement.trade_date in billed_dates:
            billed_statements.append(statement)
        else:
            unbilled_statements.append(statement)
    settled_days = {statement.trade_date for statement in billed_statements}

    lines = compare(sc, bills, billed_statements)
    _add_marks(sc, billed_dates, rules, lines)
    unsettled_lines: list[Difference] = []
    for (day, market_id), bill in bills.items():
        if day not in settled_days:
            unsettled_lines += _compare_day(sc, day, market_id, bill, ledgers=[])
    return Reconciliation(
        billed_dates=billed_dates,
        unsettled=[day for day in billed_dates if day not in settled_days],
        differences=[line for line in lines if line.amount is None or abs(line.amount) > tolerance],
        lines=lines,
        unsettled_lines=unsettled_lines,
        statements=billed_statements,
        unbilled_statements=unbilled_statements,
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
    settled_days = {statement.trade_date for statement in by_id.values()}
    ledgers = defaultdict(list)
    for ledger in Ledger.objects.filter(statement__in=by_id):
        ledger.statement = by_id[ledger.statement_id]  # This saves a query for each ledger.
        ledgers[ledger.statement.trade_date, ledger.market_id].append(ledger)
    lines: list[Difference] = []
    for day, market_id in sorted(bills.keys() | ledgers.keys()):
        if day in settled_days:
            bill = bills.get((day, market_id), ())
            lines += _compare_day(sc, day, market_id, bill, ledgers[day, market_id])
    return lines


def _compare_day(
    sc: str, day: date, market_id: str, bill: Sequence[str], ledgers: Sequence[Ledger]
) -> Iterator[Difference]:
    billed_slots = {slot for slot, text in enumerate(bill) if text}
    spans = {billed_span(bill, slot) for slot in _charged_slots(ledgers) | billed_slots}
    for slots in sorted(spans, key=lambda span: span.start):
        yield line_at(sc, day, market_id, slots, bill, ledgers)


def _charged_slots(ledgers: Iterable[Ledger]) -> set[int]:
    """The slots that have a charge, or that are incomplete and so may get one."""
    slots: set[int] = set()
    for ledger in ledgers:
        if ledger.charge_amount or ledger.incomplete_count:
            lines = ledger.lines(deviating=True)
            slots.update(slot for slot, _, line in lines if line.charge_amount != 0)
    return slots


def billed_span(bill: Sequence[str], slot: int) -> range:
    """The slots that are compared together with this one: its hour's, if that is billed whole."""
    first = slot - slot % _SLOTS_IN_AN_HOUR
    stop = first + _SLOTS_IN_AN_HOUR
    if any(_is_hourly(text) for text in bill[first:stop] if text):
        return range(first, stop)
    return range(slot, slot + 1)


def _is_hourly(bill_slot: str) -> bool:
    _, period = sums.totals_in(bill_slot)
    return period == sums.HOURLY


def _billed_dollars(bill_slot: str) -> Decimal:
    dollars, _ = sums.totals_in(bill_slot)
    return Decimal(dollars)


def line_at(
    sc: str, day: date, market_id: str, slots: range, bill: Sequence[str], ledgers: Sequence[Ledger]
) -> Difference:
    """Set the bill beside the ledgers for one interval or hour, adding up over contracts."""
    span = slice(slots.start, slots.stop)
    billed = [_billed_dollars(text) for text in bill[span] if text]
    with_a_line = [ledger for ledger in ledgers if any(ledger.slots[span])]
    computed: list[Decimal | None] = []
    for ledger in with_a_line:
        computed += [line_in(text).charge_amount for text in ledger.slots[span] if text]
    return Difference(
        sc=sc,
        market_id=market_id,
        start=markettime.intervals(day)[slots.start],
        slots=slots,
        billed_amount=_sum(billed),
        computed_amount=_sum(computed),
        ledgers=with_a_line,
    )


def _sum(amounts: Sequence[Decimal | None]) -> Decimal | None:
    """The sum to the cent, or ``None`` if there is no amount or any one is unknown."""
    if not amounts or any(amount is None for amount in amounts):
        return None
    return exact.rounded(sum(filter(None, amounts), Decimal(0)), exact.MONEY_PLACES)


def _add_marks(sc: str, dates: DateRange, rules: str, lines: list[Difference]) -> None:
    """A mark applies only under its own rule set, and while both amounts are as they were."""
    span = (markettime.day_start(dates.first), markettime.day_stop(dates.last))
    in_force, chosen = rule_queries.periods(), rule_queries.periods(rules)
    marks = {}
    for mark in Mark.objects.filter(sc=sc, interval_start__range=span).order_by("pk"):
        marked_under = mark.rules or in_force.on(mark.trade_date)
        if marked_under == chosen.on(mark.trade_date):
            marks[mark.market_id, mark.interval_start, mark.billed_amount, mark.computed_amount] = (
                mark
            )
    for line in lines:
        line.mark = marks.get(
            (line.market_id, line.start, line.billed_amount, line.computed_amount)
        )
