"""The columns of each export, shared by the command, the pages and the API."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet

from portal import exact, markettime
from portal.files.export import Export
from portal.markettime import DateRange
from settlements.formulas.declarations import BESIDE_THE_CHARGE
from settlements.formulas.lines import Line
from settlements.models import Allocation, Ledger, Price, Statement
from settlements.queries import charges as queries
from settlements.queries import prices as price_queries
from settlements.queries import rules
from settlements.queries.months import MonthlyCharge
from tagging.rules.board import Gap

_LEVELS = ("status", "reference_mw", "tagged_mw", "final_mw", "binding_mw", "deviation_mwh")
_BESIDE = (
    *(name for amount in BESIDE_THE_CHARGE for name in (amount.mwh_field, amount.dollars_field)),
    *("cause", "waits_for"),
)
CHARGE_COLUMNS = (
    *("sc", "market_id", "contract", "intertie", "direction"),
    *("trade_date", "hour_ending", "interval", "interval_start", "rules"),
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
    about = (statement.version, " ".join(statement.provisional), rule_set.short_caveat)
    for slot, start, line in ledger.lines():
        figures = _figures(line, is_monthly=rule_set.formula.is_monthly)
        yield slot, (*names, *_position(start), statement.rules, *figures, *about)


def _position(start: datetime) -> tuple[Any, ...]:
    at = markettime.position(start)
    return at.trade_date, at.hour_ending, at.interval, start


_levels_of, _beside_of = attrgetter(*_LEVELS), attrgetter(*_BESIDE)


def _figures(line: Line, *, is_monthly: bool) -> tuple[Any, ...]:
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
