"""Settle one SC's trade date, and write a new statement if anything changed."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple
from datetime import date
from typing import Any

from portal import markettime
from portal.db import bulk, locks
from portal.masterfile.records import Tie
from portal.revisions.queries import Stamp, latest_revision
from settlements.formulas import day as settle
from settlements.formulas.catalog import CALCULATION
from settlements.formulas.measure import calculator
from settlements.formulas.summary import Summary, Totals, charges_by_slot
from settlements.models import Ledger, RunItem, Settled, Statement
from settlements.queries import prices
from settlements.queries import rules as rule_queries
from tagging.queries import days
from tagging.rules.day import Day

_LINES = "the calculation"
_LEDGER_FIELDS = (
    *("market_id", "contract", "intertie", "direction", "is_exempt", "others", "slots"),
    *Ledger.TOTALS,
)


def settle_item(*, run_id: int, sc: str, trade_date: str, rules: str) -> None:
    """The job behind each item of a run. Running it twice writes one statement."""
    key = {"sc_id": sc, "trade_date": date.fromisoformat(trade_date), "rules": rules}
    stamp = latest_revision()
    statement, rows = _draft(Statement(**key, revision=stamp.number), stamp)
    seen = {
        "revision": statement.revision,
        "calculation": CALCULATION,
        "nodes": sorted({tie["price_node"] for tie in statement.ties.values()}),
    }
    with locks.exclusive(f"statement {sc} {trade_date} {rules}"):
        head = Settled.objects.filter(**key).select_related("statement").first()
        item = RunItem.objects.filter(run=run_id, **key)
        if head and head.revision > statement.revision:  # Another worker has seen later inputs.
            item.update(statement=head.statement)
        elif head and head.statement.digests == statement.digests:
            Settled.objects.filter(pk=head.pk).update(**seen)
            item.update(statement=head.statement)
        else:
            statement.version = head.statement.version + 1 if head else 1
            statement.changed = _what_changed(head.statement, statement) if head else []
            statement.save()
            bulk.insert(Ledger, _LEDGER_FIELDS, rows, statement=statement.pk)
            Settled(pk=head.pk if head else None, statement=statement, **key, **seen).save()
            item.update(statement=statement, wrote_statement=True)


def _draft(statement: Statement, stamp: Stamp) -> tuple[Statement, list[tuple[Any, ...]]]:
    """Fill in a statement from the inputs as of its revision, and make its ledgers' rows."""
    trade_date, rule_set = statement.trade_date, rule_queries.rule_set(statement.rules)
    parameters = rule_set.in_force(trade_date)
    day = days.day(statement.sc_id, trade_date, as_of=statement.revision)
    used = {day.placements[key.market_id].intertie for key in settle.line_keys(day)}
    ties = [tie for code, tie in sorted(day.master_file.ties.items()) if code in used]
    book = prices.market_book(trade_date, stamp)
    ledgers = settle.ledgers(day, book, calculator(rule_set.formula.name, parameters))

    summary, collected = Summary(), charges_by_slot(ledgers)
    totals = [summary.add_ledger(ledger) for ledger in ledgers]
    for name, value in zip(Statement.TOTALS, astuple(sum(totals, Totals())), strict=True):
        setattr(statement, name, value)
    statement.formula = rule_set.formula.name
    statement.parameters = [
        {"name": p.name, "value": p.value, "source": p.source} for p in parameters
    ]
    statement.ties = {tie.code: asdict(tie) for tie in ties}
    statement.digests = _digests(statement, day, ties, book, ledgers)
    statement.provisional = settle.provisional_reasons(day)
    statement.summary = summary.stored()
    statement.collected = [
        str(collected[s] or "") for s in range(len(markettime.intervals(trade_date)))
    ]
    return statement, list(map(_ledger_row, ledgers, totals))


def _ledger_row(ledger: settle.Ledger, totals: Totals) -> tuple[Any, ...]:
    _, *others = zip(*ledger.cents.values(), strict=True)
    return (
        ledger.key.market_id,
        ledger.key.contract,
        *ledger.placement,
        [[sum(filter(None, cents)), cents.count(None)] for cents in others],
        ledger.slots,
        *vars(totals).values(),
    )


def _digests(
    statement: Statement,
    day: Day,
    ties: Sequence[Tie],
    book: settle.PriceBook,
    ledgers: Sequence[settle.Ledger],
) -> dict[str, str]:
    """Hash the values that were used, so that loading the same ones again changes nothing."""
    priced: dict[str, set[int]] = {tie.code: set() for tie in ties}
    for ledger in ledgers:
        priced.get(ledger.placement.intertie, set()).update(ledger.cents)
    parts: dict[str, Iterable[Iterable[str]]] = {
        "awards": ((*award.key, *award.slots) for award in day.awards),
        "tags": ((checked.document,) for checked in day.tags),
        "tag verdicts": ((c.tag.tag_id, c.verdict, str(c.counts)) for c in day.tags),
        "prices": (
            [book[code][slot].text for slot in sorted(slots)] for code, slots in priced.items()
        ),
        "the Master File": (
            *(map(str, ledger.placement) for ledger in ledgers),
            *((tie.code, tie.price_node) for tie in ties),
        ),
        "the rule parameters": ((p["name"], p["value"]) for p in statement.parameters),
        _LINES: ((*ledger.key, *ledger.slots) for ledger in ledgers),
    }
    return {name: digest(rows) for name, rows in parts.items()}


def digest(rows: Iterable[Iterable[str]]) -> str:
    return hashlib.sha256("\x1e".join(map("\x1f".join, rows)).encode()).hexdigest()


def _what_changed(last: Statement, new: Statement) -> list[str]:
    """The calculation is named only when the lines moved and no input did."""
    changed = [name for name, value in new.digests.items() if last.digests.get(name) != value]
    return [name for name in changed if name != _LINES] or changed
