"""The columns of each export, shared by the command and the pages."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from portal import markettime
from portal.markettime import DateRange
from settlements.models import Line, Price, Statement

_FIGURES = (
    "status",
    "reference_mw",
    "tagged_mw",
    "final_mw",
    "binding_mw",
    "deviation_mwh",
    "deviation_amount",
    "potential_amount",
    "fmm_mwh",
    "fmm_amount",
    "adjustment_mwh",
    "adjustment_amount",
    "reversal_mwh",
    "reversal_amount",
    "waits_for",
)
_NAMES = ("market_id", "contract", "intertie", "direction")

CHARGE_COLUMNS = (
    "sc",
    *_NAMES,
    "trade_date",
    "hour_ending",
    "interval",
    "interval_start",
    "rules",
    *_FIGURES,
    "version",
    "provisional",
)
PRICE_COLUMNS = ("node", "market", "interval_start", "lmp", "tie")


def charge_rows(statements: QuerySet[Statement], **where: str) -> Iterator[tuple[Any, ...]]:
    """By SC and trade date, then market ID, contract and time, whatever the database's locale."""
    for statement in sorted(statements, key=lambda s: (s.sc_id, s.trade_date)):
        provisional = " ".join(statement.provisional)
        # A statement's lines are inserted in that order.
        lines = Line.objects.filter(statement=statement, **where).order_by("pk")
        for start, *values in lines.values_list("interval_start", *_NAMES, *_FIGURES):
            at = markettime.position(start)
            yield (
                statement.sc_id,
                *values[: len(_NAMES)],
                at.trade_date,
                at.hour_ending,
                at.interval,
                start,
                statement.rules,
                *values[len(_NAMES) :],
                statement.version,
                provisional,
            )


def price_rows(dates: DateRange) -> Iterator[tuple[Any, ...]]:
    prices = Price.objects.current().filter(
        interval_start__gte=markettime.day_start(dates.first),
        interval_start__lt=markettime.day_stop(dates.last),
    )
    for node in sorted(prices.values_list("node", flat=True).distinct()):
        yield from sorted(prices.filter(node=node).values_list(*PRICE_COLUMNS))
