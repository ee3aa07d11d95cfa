"""The columns of each export, shared by the command, the pages and the API."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import starmap
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet

from portal import exact, markettime
from portal.batches import batches
from portal.files.export import Export
from portal.markettime import DateRange
from settlements.formulas.declarations import AMOUNTS, BESIDE_THE_CHARGE, CHARGE
from settlements.formulas.lines import Line
from settlements.models import Allocation, Ledger, LineRow, Price, Statement
from settlements.queries import charges as queries
from settlements.queries import prices as price_queries
from settlements.queries import rules
from settlements.queries.line_totals import Group, Subtotal
from settlements.queries.months import MonthlyCharge
from tagging.rules.board import Gap

_NAMES = ("market_id", "contract", "intertie", "direction")
_TIMES = ("trade_date", "hour_ending", "interval", "interval_start")
_LEVELS = ("status", "reference_mw", "tagged_mw", "final_mw", "binding_mw", "deviation_mwh")
_BESIDE = (
    *(name for amount in BESIDE_THE_CHARGE for name in (amount.mwh_field, amount.dollars_field)),
    *("cause", "waits_for"),
)
CHARGE_COLUMNS = (
    *("sc", *_NAMES, *_TIMES, "rules"),
    *(*_LEVELS, "deviation_amount", "potential_amount", *_BESIDE),
    *("version", "provisional", "caveat"),
)
DECLINE_COLUMNS = (
    *("sc", "month", "direction", "scheduled_mwh", "undelivered_mwh", "threshold_mwh"),
    *("potential_amount", "amount", "waits_for", "rules", "caveat"),
)
ALLOCATION_COLUMNS = ("sc", "interval_start", "amount", "status", "rules", "caveat")
PRICE_COLUMNS = ("node", "market", "interval_start", "lmp", "tie")
GAP_COLUMNS = (
    *("sc", "market_id", "product", "contract", "hour_start", "status", "missing_mw", "excess_mw"),
    *("why", "deadline", "deadline_at", "estimated_amount"),
)


def charges(statements: QuerySet[Statement], **where: Any) -> Export:
    """By SC and trade date, then market ID, contract and time, whatever the database's locale."""

    def rows() -> Iterator[tuple[Any, ...]]:
        ordered = sorted(statements.defer(*queries.BULKY), key=lambda s: (s.sc_id, s.trade_date))
        for statement in ordered:
            for ledger in statement.ledgers.filter(**where):
                yield from (row for _, row in charge_rows(ledger))

    return Export(CHARGE_COLUMNS, rows())


def charge_rows(ledger: Ledger) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Each line's slot, and its values in the order of ``CHARGE_COLUMNS``."""
    statement, rule_set = ledger.statement, ledger.statement.rule_set
    names = (statement.sc_id, ledger.market_id, ledger.contract, ledger.intertie, ledger.direction)
    about = _about(statement)
    for slot, start, line in ledger.lines():
        figures = _figures(line, is_monthly=rule_set.formula.is_monthly)
        yield slot, (*names, *_position(start), statement.rules, *figures, *about)


def charge_lines(lines: Iterable[LineRow]) -> Export:
    """The same columns as ``charges``, for lines of any statements and in any order."""

    def rows() -> Iterator[tuple[Any, ...]]:
        about: dict[int, tuple[Any, ...]] = {}
        for batch in batches(lines):
            unread = Statement.objects.filter(pk__in={x.statement_id for x in batch} - about.keys())
            about |= {statement.pk: _about(statement) for statement in unread.defer(*queries.BULKY)}
            for line in batch:
                figures = _figures(line, is_monthly=line.is_monthly)
                yield (*_whose_and_when(line), *figures, *about[line.statement_id])

    return Export(CHARGE_COLUMNS, rows())


def subtotal_columns(by: Sequence[str]) -> list[str]:
    figures = ["lines", "deviating_lines", "incomplete_lines", CHARGE.mwh_field]
    return [*by, *figures, *(amount.dollars_field for amount in AMOUNTS), "left_out"]


def subtotals(groups: Iterable[Group], *, by: Sequence[str]) -> Export:
    def row(key: tuple[Any, ...], subtotal: Subtotal) -> tuple[Any, ...]:
        names = (f"{v:%Y-%m}" if name == "month" else v for name, v in zip(by, key, strict=True))
        counts = (subtotal.lines, subtotal.deviating, subtotal.charge.incomplete)
        dollars = (subtotal.amounts[amount].known_amount for amount in AMOUNTS)
        return (*names, *counts, subtotal.deviation_mwh, *dollars, subtotal.left_out)

    return Export(subtotal_columns(by), starmap(row, groups))


def _about(statement: Statement) -> tuple[Any, ...]:
    return statement.version, " ".join(statement.provisional), statement.rule_set.short_caveat


def _position(start: datetime) -> tuple[Any, ...]:
    at = markettime.position(start)
    return at.trade_date, at.hour_ending, at.interval, start


_whose_and_when = attrgetter("sc_id", *_NAMES, *_TIMES, "rules")
_levels_of, _beside_of = attrgetter(*_LEVELS), attrgetter(*_BESIDE)


def _figures(line: Line | LineRow, *, is_monthly: bool) -> tuple[Any, ...]:
    charge = (None, line.charge_amount) if is_monthly else (line.charge_amount, None)
    return (*_levels_of(line), *charge, *_beside_of(line))


def declines(monthly: Iterable[MonthlyCharge], *, rule_set: str) -> Export:
    caveat = rules.rule_set(rule_set).short_caveat
    rows = (
        (
            *(charge.sc, f"{charge.month:%Y-%m}", charge.direction),
            *(
                exact.rounded(mwh, exact.QUANTITY_PLACES)
                for mwh in (
                    charge.declines.scheduled_mwh,
                    charge.declines.undelivered_mwh,
                    charge.threshold_mwh,
                )
            ),
            *(charge.potential_amount, charge.amount, charge.waits_for, rule_set, caveat),
        )
        for charge in monthly
    )
    return Export(DECLINE_COLUMNS, rows)


def allocations(shares: QuerySet[Any]) -> Export:
    """By time, and then SC."""

    def rows() -> Iterator[tuple[Any, ...]]:
        rule_sets = rules.rule_sets()
        periods = Allocation.objects.filter(pk__in=shares.values("allocation"))
        for period in periods.order_by("first_date"):
            starts = markettime.intervals(period.first_date)
            about = (
                "partial" if period.is_partial else "settled",
                period.rules,
                rule_sets[period.rules].short_caveat,
            )
            paid = (
                (starts[slot], sc or "", exact.dollars(int(cents)))
                for sc, slots in shares.filter(allocation=period).values_list("sc", "slots")
                for slot, cents in enumerate(slots)
                if cents
            )
            yield from ((sc, start, amount, *about) for start, sc, amount in sorted(paid))

    return Export(ALLOCATION_COLUMNS, rows())


def prices(dates: DateRange, **where: Any) -> Export:
    def rows() -> Iterator[tuple[Any, ...]]:
        found = Price.objects.current().filter(trade_date__range=(dates.first, dates.last), **where)
        for node, market in sorted(found.values_list("node", "market").distinct()):
            yield from sorted(
                (node, market, start, lmp, price.tie)
                for price in found.filter(node=node, market=market)
                for start, lmp in price_queries.lmps(price)
            )

    return Export(PRICE_COLUMNS, rows())


def gaps(board: Iterable[tuple[Gap, Decimal | None]], *, now: datetime) -> Export:
    def row(gap: Gap, dollars: Decimal | None) -> tuple[Any, ...]:
        key, match, deadline = gap.key, gap.match, gap.next_deadline(now)
        return (
            *(gap.sc, key.market_id, key.product, key.contract, gap.start),
            *(match.status.value, match.missing_mw, match.excess_mw, gap.why),
            *(deadline and deadline.name, deadline and deadline.at, dollars),
        )

    return Export(GAP_COLUMNS, (row(gap, dollars) for gap, dollars in board))
