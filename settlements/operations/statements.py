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
from settlements.operations import indexing, restatements
from settlements.queries import prices
from settlements.queries import rules as rule_queries
from tagging.queries import days
from tagging.rules.day import Day

_KEY = ("trade_date", "sc_id", "rules")
_CHECKED = ("revision", "calculation", "nodes")
_LEDGER_FIELDS = (
    "statement",
    *("market_id", "contract", "intertie", "direction", "is_exempt", "others", "slots"),
    *Ledger.TOTALS,
)


class Draft(NamedTuple):
    statement: Statement
    ledger_rows: list[tuple[Any, ...]]
    declines: Sequence[Sequence[str]] = ()


def settle_scs(*, run_id: int, scs: Sequence[str], trade_date: date, rules: str) -> None:
    """Give each SC its statement, or none of them. Doing so twice writes each statement once."""
    stamp, rule_set = whole_revision(scs), rule_queries.rule_set(rules)
    book = prices.market_book(trade_date, stamp)
    drafts = [
        _draft(day, rule_set, book, revision=stamp.number)
        for day in days.of_scs(scs, trade_date, as_of=stamp.number)
    ]
    indexing.add_to_calendar(trade_date)
    with locks.exclusive(*(indexing.lock_name(sc, trade_date, rules) for sc in scs)):
        heads = Settled.objects.filter(sc__in=scs, trade_date=trade_date, rules=rules)
        _store(drafts, {h.sc_id: h for h in heads.select_related("statement")}, run_id=run_id)


def _store(drafts: Sequence[Draft], heads: Mapping[str, Settled], *, run_id: int) -> None:
    """``heads`` says which statement is each SC's newest so far."""
    changed, unchanged, overtaken = [], [], []
    for draft in drafts:
        head = heads.get(draft.statement.sc_id)
        if head and head.revision > draft.statement.revision:
            overtaken.append(head)  # Another worker has already seen later inputs.
        elif head and head.statement.digests == draft.statement.digests:
            unchanged.append(_checked(draft, head.statement))
        else:
            changed.append(draft)

    written = _write(changed, heads)
    bulk.upsert(unchanged, key=_KEY, values=_CHECKED)

    def items(newest: Iterable[Settled], *, wrote: bool) -> list[RunItem]:
        return [
            RunItem(run_id=run_id, statement=head.statement, wrote_statement=wrote, **_key_of(head))
            for head in newest
        ]

    item_key = ["run", *_KEY]
    bulk.upsert(items(written, wrote=True), key=item_key, values=["statement", "wrote_statement"])
    # An earlier try of this job may have written one of these, so its item keeps saying so.
    bulk.upsert(items([*unchanged, *overtaken], wrote=False), key=item_key, values=["statement"])


def _write(drafts: Sequence[Draft], heads: Mapping[str, Settled]) -> list[Settled]:
    """Store each draft as the newest version. They share a trade date and a rule set."""
    if not drafts:
        return []
    statements, replaced = [draft.statement for draft in drafts], []
    for statement in statements:
        statement.version, statement.changed = 1, []
        if head := heads.get(statement.sc_id):
            statement.version = head.statement.version + 1
            statement.changed = restatements.changed_inputs(head.statement, statement)
            replaced.append(head)
    Statement.objects.bulk_create(statements)
    _note_superseded(replaced)
    rows = ((draft.statement.pk, *row) for draft in drafts for row in draft.ledger_rows)
    bulk.insert(Ledger, _LEDGER_FIELDS, rows)

    newest = [_checked(draft, draft.statement) for draft in drafts]
    bulk.upsert(newest, key=_KEY, values=[*_CHECKED, "statement", "is_indexed", "declines"])
    indexing.copy_deviating_lines(
        [statement.pk for statement in statements],
        replacing=[head.statement_id for head in replaced],
    )
    return newest


def _checked(draft: Draft, newest: Statement) -> Settled:
    """The record that a statement is up to date with the inputs that the draft read."""
    return Settled(
        **_key_of(newest),
        statement=newest,
        revision=draft.statement.revision,
        calculation=CALCULATION,
        nodes=sorted({tie["price_node"] for tie in draft.statement.ties.values()}),
        is_indexed=True,
        declines=draft.declines,
    )


def _key_of(row: Statement | Settled) -> dict[str, Any]:
    return {name: getattr(row, name) for name in _KEY}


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
    return Draft(statement, list(map(_ledger_row, ledgers, totals)), summary.declines.stored())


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
        "tag verdicts": ((c.outline.tag_id, c.verdict, str(c.counts)) for c in day.tags),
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
