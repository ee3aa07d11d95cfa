"""Settle SCs' trade dates, and write a new statement where anything changed."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, astuple
from datetime import date
from typing import Any, NamedTuple

from portal import markettime
from portal.db import bulk, locks
from portal.masterfile.records import Tie
from portal.revisions.queries import whole_revision
from settlements.formulas import day as settle
from settlements.formulas.catalog import CALCULATION
from settlements.formulas.measure import calculator
from settlements.formulas.ruleset import RuleSet
from settlements.formulas.summary import Summary, Totals, charges_by_slot
from settlements.models import Ledger, RunItem, Settled, Statement
from settlements.operations import restatements
from settlements.queries import prices
from settlements.queries import rules as rule_queries
from tagging.queries import days
from tagging.rules.day import Day

_KEY = ("trade_date", "sc_id", "rules")
_LEDGER_FIELDS = (
    "statement",
    *("market_id", "contract", "intertie", "direction", "is_exempt", "others", "slots"),
    *Ledger.TOTALS,
)


class Draft(NamedTuple):
    statement: Statement
    ledger_rows: list[tuple[Any, ...]]


def settle_scs(*, run_id: int, scs: Sequence[str], trade_date: date, rules: str) -> None:
    """Give each SC its statement, or none of them. Doing so twice writes each statement once."""
    stamp, rule_set = whole_revision(scs), rule_queries.rule_set(rules)
    book = prices.market_book(trade_date, stamp)
    drafts = [
        _draft(day, rule_set, book, revision=stamp.number)
        for day in days.of_scs(scs, trade_date, as_of=stamp.number)
    ]
    with locks.exclusive(*(f"statement {sc} {trade_date} {rules}" for sc in scs)):
        heads = Settled.objects.filter(sc__in=scs, trade_date=trade_date, rules=rules)
        _store(drafts, {h.sc_id: h for h in heads.select_related("statement")}, run_id=run_id)


def _store(drafts: Sequence[Draft], heads: Mapping[str, Settled], *, run_id: int) -> None:
    new, checked = [], []
    items: dict[bool, list[RunItem]] = {True: [], False: []}  # By whether this wrote one.
    for draft in drafts:
        newest = statement = draft.statement
        head = heads.get(statement.sc_id)
        is_overtaken = head and head.revision > statement.revision  # By another worker.
        if head and (is_overtaken or head.statement.digests == statement.digests):
            newest = head.statement
        else:
            statement.version = head.statement.version + 1 if head else 1
            statement.changed = (
                restatements.changed_inputs(head.statement, statement) if head else []
            )
            new.append(draft)
        key = {name: getattr(statement, name) for name in _KEY}
        if not is_overtaken:
            nodes = sorted({tie["price_node"] for tie in statement.ties.values()})
            seen = {"revision": statement.revision, "calculation": CALCULATION, "nodes": nodes}
            checked.append(Settled(statement=newest, **key, **seen))
        wrote = newest is statement
        items[wrote].append(RunItem(run_id=run_id, statement=newest, wrote_statement=wrote, **key))

    Statement.objects.bulk_create(draft.statement for draft in new)
    _note_superseded([heads[draft.statement.sc_id] for draft in new if draft.statement.version > 1])
    rows = ((statement.pk, *row) for statement, ledger_rows in new for row in ledger_rows)
    bulk.insert(Ledger, _LEDGER_FIELDS, rows)
    bulk.upsert(checked, key=_KEY, values=["statement", "revision", "calculation", "nodes"])
    bulk.upsert(items[True], key=["run", *_KEY], values=["statement", "wrote_statement"])
    bulk.upsert(items[False], key=["run", *_KEY], values=["statement"])  # An earlier try may have.


def _note_superseded(heads: Sequence[Settled]) -> None:
    """An SC is told only of the statements in force, and not of what-ifs."""
    if heads and heads[0].rules == rule_queries.periods().on(heads[0].trade_date):
        restatements.note_superseded((h.sc_id, h.trade_date, h.statement_id) for h in heads)


def _draft(day: Day, rule_set: RuleSet, book: settle.PriceBook, *, revision: int) -> Draft:
    trade_date, parameters = day.trade_date, rule_set.in_force(day.trade_date)
    statement = Statement(
        sc_id=day.sc, trade_date=trade_date, rules=rule_set.name, revision=revision
    )
    used = {day.placements[key.market_id].intertie for key in settle.line_keys(day)}
    ties = [tie for code, tie in sorted(day.ties.items()) if code in used]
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
    return Draft(statement, list(map(_ledger_row, ledgers, totals)))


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
        restatements.CALCULATION_DIGEST: ((*ledger.key, *ledger.slots) for ledger in ledgers),
    }
    return {name: digest(rows) for name, rows in parts.items()}


def digest(rows: Iterable[Iterable[str]]) -> str:
    return hashlib.sha256("\x1e".join(map("\x1f".join, rows)).encode()).hexdigest()
