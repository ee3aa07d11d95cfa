"""Keep what is derived from the newest statements in step with them.

That is the calendar, the deviating lines, and each statement's declines by direction.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from portal import markettime
from portal.db import locks
from settlements.formulas.declines import DeclinedEnergy
from settlements.models import AnyLine, DeviatingLine, Settled, Statement, TradeDate
from settlements.sql import views
from tagging.queries import days
from tagging.rules.awards import ENERGY, Key

_STATEMENTS_AT_A_TIME = 100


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


def copy_deviating_lines(statements: Sequence[int], *, replacing: Sequence[int]) -> None:
    """Each is the ID of a newest statement, whose lock the caller holds."""
    if replacing:
        DeviatingLine.objects.filter(statement__in=replacing).delete()
    columns = [field.attname for field in DeviatingLine._meta.concrete_fields]
    deviating = AnyLine.objects.filter(deviates=True, statement__in=statements).values_list(
        *columns
    )
    select, parameters = deviating.query.sql_with_params()
    target = ", ".join(map(connection.ops.quote_name, columns))
    with connection.cursor() as cursor:
        insert = f"INSERT INTO {DeviatingLine._meta.db_table} ({target}) {select}"
        cursor.execute(insert, parameters)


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
            batch = list(same_day.filter(sc__in=scs).select_related("statement"))
            if statements := [newest.statement_id for newest in batch]:
                copy_deviating_lines(statements, replacing=statements)
            for newest in batch:
                newest.declines = _declines_of(newest.statement).stored()
                newest.is_indexed = True
                newest.save(update_fields=["declines", "is_indexed"])


def catch_up_after_migrating(**kwargs: Any) -> None:
    """``migrate`` may have been told to stop short of today's tables."""
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        catch_up()


def _declines_of(statement: Statement) -> DeclinedEnergy:
    """From the awards as the statement saw them."""
    declines = DeclinedEnergy()
    if not statement.summary["declined_mwh"]:
        return declines
    ledgers = statement.ledgers.values_list("market_id", "contract", "direction")
    directions = {Key(market_id, ENERGY, contract): way for market_id, contract, way in ledgers}
    dates = markettime.one_day(statement.trade_date)
    for row in days.award_rows(statement.sc_id, dates, as_of=statement.revision):
        if row.value.key in directions:
            for _, terms in row.value.intervals():
                declines.add(directions[row.value.key], terms)
    return declines
