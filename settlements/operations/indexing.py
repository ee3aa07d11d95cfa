"""Keep what is derived from the newest statements in step with them.

That is the calendar, the deviating lines, and each statement's declines by direction.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from portal import markettime
from portal.db import bulk, locks
from settlements.formulas import lines
from settlements.formulas.catalog import FORMULAS
from settlements.formulas.declines import DeclinedEnergy
from settlements.models import (
    SLOTS_TO_A_LEDGER,
    DeviatingLine,
    Ledger,
    Settled,
    Statement,
    TradeDate,
)
from settlements.operations.drafts import LedgerRow
from settlements.sql import views
from tagging.queries import days
from tagging.rules.awards import ENERGY, Key

_STATEMENTS_AT_A_TIME = 100

# The columns of a deviating line that say whose it is, and those that say when.
_OWNER_FIELDS = (
    "statement",
    "sc",
    "rules",
    "is_monthly",
    "market_id",
    "contract",
    "intertie",
    "direction",
)
_TIME_FIELDS = ("trade_date", "hour_ending", "interval", "interval_start")


def lock_name(sc: str, trade_date: date, rules: str) -> str:
    """Its holder alone may change which statement is the newest, or what is derived from that."""
    return f"statement {sc} {trade_date} {rules}"


def add_to_calendar(trade_date: date) -> None:
    """Call this outside a transaction, or the day's other jobs would wait for that one to end."""
    clock = {
        "start": markettime.day_start(trade_date),
        "hours_ending": list(markettime.hours(trade_date)),
    }
    TradeDate.objects.get_or_create(date=trade_date, defaults=clock)


class StoredLedger(NamedTuple):
    """A ledger's ID and statement, with its other values as they were drafted or read back."""

    id: int
    statement: Statement
    values: LedgerRow | Ledger


def copy_deviating_lines(ledgers: Iterable[StoredLedger], *, replacing: Sequence[int]) -> None:
    """Fill ``DeviatingLine`` from the ledgers of newest statements, whose locks the caller holds.

    ``replacing`` has the IDs of the statements whose lines must go.
    """
    if replacing:
        DeviatingLine.objects.filter(statement__in=replacing).delete()
    rows = chain.from_iterable(map(_deviating_rows, ledgers))
    bulk.insert_adapted(DeviatingLine, ["id", *_OWNER_FIELDS, *_TIME_FIELDS, *lines.LAYOUT], rows)


def catch_up(**kwargs: Any) -> None:
    """After an upgrade, install the views and index the statements of earlier releases.

    Each batch commits by itself, so one that is interrupted goes on at the next command.
    """
    views.install()
    waiting = Settled.objects.filter(is_indexed=False).order_by("trade_date", "rules")
    while first := waiting.first():
        same_day = waiting.filter(trade_date=first.trade_date, rules=first.rules)
        scs = list(same_day.values_list("sc", flat=True)[:_STATEMENTS_AT_A_TIME])
        add_to_calendar(first.trade_date)
        with locks.exclusive(*(lock_name(sc, first.trade_date, first.rules) for sc in scs)):
            # A run may have replaced some of them while this waited for the locks.
            heads = list(same_day.filter(sc__in=scs).select_related("statement"))
            statements = {head.statement_id: head.statement for head in heads}
            ledgers = [
                StoredLedger(ledger.pk, statements[ledger.statement_id], ledger)
                for ledger in Ledger.objects.filter(statement__in=statements)
            ]
            copy_deviating_lines(ledgers, replacing=list(statements))
            for head in heads:
                head.declines = _declines_of(head.statement).stored()
                head.is_indexed = True
                head.save(update_fields=["declines", "is_indexed"])


def catch_up_after_migrating(**kwargs: Any) -> None:
    """``migrate`` may have been told to stop short of today's tables."""
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        catch_up()


def _deviating_rows(stored: StoredLedger) -> list[list[Any]]:
    """A ledger's rows, as the database takes them. A market day has some 16,000."""
    statement, ledger = stored.statement, stored.values
    owner = [
        statement.pk,
        statement.sc_id,
        statement.rules,
        FORMULAS[statement.formula].is_monthly,
        ledger.market_id,
        ledger.contract,
        ledger.intertie,
        ledger.direction,
    ]
    times, first_id = _times_by_slot(statement.trade_date), stored.id * SLOTS_TO_A_LEDGER
    return [
        [first_id + slot, *owner, *times[slot], *lines.whole_numbers_in(text)]
        for slot, text in lines.deviating_slots(ledger.slots)
    ]


@lru_cache(maxsize=8)
def _times_by_slot(trade_date: date) -> list[list[Any]]:
    hours_ending = list(markettime.hours(trade_date))
    times = []
    for slot, start in enumerate(markettime.intervals(trade_date)):
        hour, quarter = divmod(slot, 4)
        times.append([trade_date, hours_ending[hour], quarter + 1, start])
    return list(bulk.adapted(DeviatingLine, _TIME_FIELDS, times))


def _declines_of(statement: Statement) -> DeclinedEnergy:
    """Add up the declines from the awards as the statement saw them."""
    declines = DeclinedEnergy()
    if not statement.summary["declined_mwh"]:
        return declines
    ledgers = statement.ledgers.values_list("market_id", "contract", "direction")
    directions = {
        Key(market_id, ENERGY, contract): direction for market_id, contract, direction in ledgers
    }
    dates = markettime.one_day(statement.trade_date)
    for award in days.awards(statement.sc_id, dates, as_of=statement.revision):
        if award.key in directions:
            for _, terms in award.intervals():
                declines.add(directions[award.key], terms)
    return declines
