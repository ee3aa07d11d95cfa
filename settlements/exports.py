"""The columns and rows of each export, shared by the command, the pages and the API."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet

from portal import exact, markettime
from portal.batches import batches
from portal.files.export import Export, csv_chunks
from portal.markettime import DateRange
from settlements.formulas.declarations import AMOUNTS, BESIDE_THE_CHARGE, CHARGE
from settlements.formulas.lines import Line, TextReader
from settlements.models import Allocation, Ledger, LineRow, Price, Statement
from settlements.queries import charges as queries
from settlements.queries import prices as price_queries
from settlements.queries import rules
from settlements.queries.line_totals import LineGroup
from settlements.queries.months import MonthlyCharge
from tagging.rules.board import Gap

# The columns of a charge line come in groups: whose it is, when, its figures, and its statement.
_LEDGER_COLUMNS = ("market_id", "contract", "intertie", "direction")
_TIME_COLUMNS = ("trade_date", "hour_ending", "interval", "interval_start")
_BEFORE_THE_CHARGE = (
    "status",
    "reference_mw",
    "tagged_mw",
    "final_mw",
    "binding_mw",
    CHARGE.mwh_field,
)
_AFTER_THE_CHARGE = (
    *chain.from_iterable((amount.mwh_field, amount.dollars_field) for amount in BESIDE_THE_CHARGE),
    "cause",
    "waits_for",
)
# A line's charge stands in one of two columns, so that nobody adds up potential amounts, which a
# monthly threshold may yet forgive, with real charges.
_FIGURE_COLUMNS = (*_BEFORE_THE_CHARGE, "deviation_amount", "potential_amount", *_AFTER_THE_CHARGE)
_STATEMENT_COLUMNS = ("version", "provisional", "caveat")

CHARGE_COLUMNS = (
    "sc",
    *_LEDGER_COLUMNS,
    *_TIME_COLUMNS,
    "rules",
    *_FIGURE_COLUMNS,
    *_STATEMENT_COLUMNS,
)
DECLINE_COLUMNS = (
    "sc",
    "month",
    "direction",
    "scheduled_mwh",
    "undelivered_mwh",
    "threshold_mwh",
    "potential_amount",
    "amount",
    "waits_for",
    "rules",
    "caveat",
)
ALLOCATION_COLUMNS = ("sc", "interval_start", "amount", "status", "rules", "caveat")
PRICE_COLUMNS = ("node", "market", "interval_start", "lmp", "tie")
GAP_COLUMNS = (
    "sc",
    "market_id",
    "product",
    "contract",
    "hour_start",
    "status",
    "missing_mw",
    "excess_mw",
    "why",
    "deadline",
    "deadline_at",
    "estimated_amount",
)

Row = tuple[Any, ...]

_ledger_values = attrgetter(*_LEDGER_COLUMNS)
_values_before_the_figures = attrgetter("sc_id", *_LEDGER_COLUMNS, *_TIME_COLUMNS, "rules")
_values_before_the_charge = attrgetter(*_BEFORE_THE_CHARGE)
_values_after_the_charge = attrgetter(*_AFTER_THE_CHARGE)

# Each reads ``_FIGURE_COLUMNS`` from a slot, with the charge in one column and the other blank.
_AS_DEVIATION = TextReader([*_BEFORE_THE_CHARGE, CHARGE.dollars_field, None, *_AFTER_THE_CHARGE])
_AS_POTENTIAL = TextReader([*_BEFORE_THE_CHARGE, None, CHARGE.dollars_field, *_AFTER_THE_CHARGE])


def charges(statements: QuerySet[Statement], **where: Any) -> Export:
    """The lines of some statements, by SC and trade date, and then market ID, contract and time.

    ``where`` filters their ledgers.
    """

    def rows() -> Iterator[Row]:
        for statement in _in_export_order(statements):
            for ledger in statement.ledgers.filter(**where):
                for _, row in charge_rows(ledger):
                    yield row

    return Export(CHARGE_COLUMNS, rows())


def charges_csv(statements: QuerySet[Statement]) -> Iterator[str]:
    """The same text as ``csv_chunks(charges(statements))``, in a fraction of the time.

    Most of a row is shared with the rest of its ledger, trade date or statement, so each such part
    is written once. The figures are copied from the slot without being read as numbers.
    """
    yield from csv_chunks(Export(CHARGE_COLUMNS, []))
    for statement in _in_export_order(statements):
        reader = _AS_POTENTIAL if statement.rule_set.formula.is_monthly else _AS_DEVIATION
        times = _times_csv(statement.trade_date, statement.rules)
        ending = _csv_cells(_STATEMENT_COLUMNS, _statement_values(statement))
        for ledger in statement.ledgers.all():
            names = _csv_cells(("sc", *_LEDGER_COLUMNS), (statement.sc_id, *_ledger_values(ledger)))
            yield "".join(
                f"{names},{times[slot]},{_figures_csv(reader, text)},{ending}\n"
                for slot, text in enumerate(ledger.slots)
                if text
            )


def charge_rows(ledger: Ledger) -> Iterator[tuple[int, Row]]:
    """Each line's slot, and its values in the order of ``CHARGE_COLUMNS``."""
    statement = ledger.statement
    is_monthly = statement.rule_set.formula.is_monthly
    names = (statement.sc_id, *_ledger_values(ledger))
    ending = _statement_values(statement)
    for slot, start, line in ledger.lines():
        figures = _figures(line, is_monthly=is_monthly)
        yield slot, (*names, *_time_values(start), statement.rules, *figures, *ending)


def charge_lines(lines: Iterable[LineRow]) -> Export:
    """The same columns as ``charges``, for lines of any statements and in any order."""

    def rows() -> Iterator[Row]:
        endings: dict[int, Row] = {}
        for batch in batches(lines):
            unread = {line.statement_id for line in batch} - endings.keys()
            for statement in Statement.objects.filter(pk__in=unread).defer(*queries.BULKY):
                endings[statement.pk] = _statement_values(statement)
            for line in batch:
                figures = _figures(line, is_monthly=line.is_monthly)
                yield (*_values_before_the_figures(line), *figures, *endings[line.statement_id])

    return Export(CHARGE_COLUMNS, rows())


def _in_export_order(statements: QuerySet[Statement]) -> list[Statement]:
    """Python sorts them, so that the order does not depend on the database's locale."""
    return sorted(statements.defer(*queries.BULKY), key=attrgetter("sc_id", "trade_date"))


def _statement_values(statement: Statement) -> Row:
    return statement.version, " ".join(statement.provisional), statement.rule_set.short_caveat


def _time_values(start: datetime) -> Row:
    position = markettime.position(start)
    return position.trade_date, position.hour_ending, position.interval, start


def _figures(line: Line | LineRow, *, is_monthly: bool) -> Row:
    deviation_amount = None if is_monthly else line.charge_amount
    potential_amount = line.charge_amount if is_monthly else None
    before, after = _values_before_the_charge(line), _values_after_the_charge(line)
    return (*before, deviation_amount, potential_amount, *after)


@lru_cache(maxsize=4096)
def _figures_csv(reader: TextReader, slot: str) -> str:
    """``_figures`` as CSV. A slot holds no text of a user's, so nothing in it needs guarding."""
    return ",".join(reader.read(slot))


@lru_cache(maxsize=400)  # Each SC goes through the same dates, so this holds a year of them.
def _times_csv(trade_date: date, rule_set: str) -> list[str]:
    """For each slot of the date, the cells that say when it is and under which rule set."""
    return [
        _csv_cells((*_TIME_COLUMNS, "rules"), (*_time_values(start), rule_set))
        for start in markettime.intervals(trade_date)
    ]


def _csv_cells(columns: Sequence[str], values: Row) -> str:
    """Part of a CSV row, quoted and kept from becoming a formula as in any other export."""
    _header, row = csv_chunks(Export(columns, [values]))
    return row.removesuffix("\n")


def subtotal_columns(by: Sequence[str]) -> list[str]:
    figures = ["lines", "deviating_lines", "incomplete_lines", CHARGE.mwh_field]
    return [*by, *figures, *(amount.dollars_field for amount in AMOUNTS), "left_out"]


def subtotals(groups: Iterable[LineGroup], *, by: Sequence[str]) -> Export:
    """A row for each group of lines. ``by`` names the groupings that made them."""
    return Export(subtotal_columns(by), (_subtotal_row(group, by) for group in groups))


def _subtotal_row(group: LineGroup, by: Sequence[str]) -> Row:
    names = [
        f"{value:%Y-%m}" if grouping == "month" else value
        for grouping, value in zip(by, group.values, strict=True)
    ]
    subtotal = group.subtotal
    counts = (subtotal.lines, subtotal.deviating, subtotal.charge.incomplete)
    dollars = [subtotal.amounts[amount].known_amount for amount in AMOUNTS]
    return (*names, *counts, subtotal.deviation_mwh, *dollars, subtotal.left_out)


def declines(monthly: Iterable[MonthlyCharge], *, rule_set: str) -> Export:
    """Each SC's decline charge for a month and direction, beside its threshold."""
    caveat = rules.rule_set(rule_set).short_caveat
    rows = (
        (
            charge.sc,
            f"{charge.month:%Y-%m}",
            charge.direction,
            exact.rounded(charge.declines.scheduled_mwh, exact.QUANTITY_PLACES),
            exact.rounded(charge.declines.undelivered_mwh, exact.QUANTITY_PLACES),
            exact.rounded(charge.threshold_mwh, exact.QUANTITY_PLACES),
            charge.potential_amount,
            charge.amount,
            charge.waits_for,
            rule_set,
            caveat,
        )
        for charge in monthly
    )
    return Export(DECLINE_COLUMNS, rows)


def allocations(shares: QuerySet[Any]) -> Export:
    """What each SC is paid out of the charges collected, by time and then SC."""

    def rows() -> Iterator[Row]:
        rule_sets = rules.rule_sets()
        periods = Allocation.objects.filter(pk__in=shares.values("allocation"))
        for period in periods.order_by("first_date"):
            status = "partial" if period.is_partial else "settled"
            caveat = rule_sets[period.rules].short_caveat
            for start, sc, amount in sorted(_payments(period, shares)):
                yield sc, start, amount, status, period.rules, caveat

    return Export(ALLOCATION_COLUMNS, rows())


def _payments(period: Allocation, shares: QuerySet[Any]) -> Iterator[tuple[datetime, str, Decimal]]:
    """The start, SC and dollars of each payment. Money that is left unallocated has a blank SC."""
    starts = markettime.intervals(period.first_date)
    for sc, slots in shares.filter(allocation=period).values_list("sc", "slots"):
        for slot, cents in enumerate(slots):
            if cents:
                yield starts[slot], sc or "", exact.dollars(int(cents))


def prices(dates: DateRange, **where: Any) -> Export:
    """The current prices on some dates, by node, market and time. ``where`` filters them."""

    def rows() -> Iterator[Row]:
        current = Price.objects.current().filter(
            trade_date__range=(dates.first, dates.last), **where
        )
        for node, market in sorted(current.values_list("node", "market").distinct()):
            yield from sorted(
                (node, market, start, lmp, price.tie)
                for price in current.filter(node=node, market=market)
                for start, lmp in price_queries.lmps(price)
            )

    return Export(PRICE_COLUMNS, rows())


def gaps(board: Iterable[tuple[Gap, Decimal | None]], *, now: datetime) -> Export:
    """The hours in which tags do not cover an award, each with its estimated cost."""
    return Export(GAP_COLUMNS, (_gap_row(gap, dollars, now) for gap, dollars in board))


def _gap_row(gap: Gap, dollars: Decimal | None, now: datetime) -> Row:
    deadline = gap.next_deadline(now)
    return (
        gap.sc,
        gap.key.market_id,
        gap.key.product,
        gap.key.contract,
        gap.start,
        gap.match.status.value,
        gap.match.missing_mw,
        gap.match.excess_mw,
        gap.why,
        deadline.name if deadline else None,
        deadline.at if deadline else None,
        dollars,
    )
