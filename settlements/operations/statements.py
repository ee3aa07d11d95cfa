"""Settle SCs' trade dates, and write a new statement where anything changed.

A statement is never altered. Other inputs give a new version, and a ``Settled`` row, called its
*head* here, says which version is the newest.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from portal.db import bulk, locks
from portal.revisions.queries import whole_revision
from settlements.formulas.declarations import CALCULATION
from settlements.models import Ledger, RunItem, Settled, Statement
from settlements.operations import indexing, restatements
from settlements.operations.drafts import LedgerRow, StatementDraft, drafts_of
from settlements.operations.drafts import digest as digest  # It was released from this module.
from settlements.queries import prices
from settlements.queries import rules as rule_queries
from settlements.queries.staleness import Work
from tagging.queries import days

Draft = StatementDraft  # The released name.

_KEY_FIELDS = ("trade_date", "sc_id", "rules")
_UP_TO_DATE_FIELDS = ("revision", "calculation", "nodes")


def settle_scs(
    *,
    run_id: int,
    scs: Sequence[str],
    trade_date: date,
    rules: str,
    other_rules: Sequence[str] = (),
) -> None:
    """Give each SC its statement under each rule set, or give none at all.

    Doing so twice writes each statement once, so a job can safely be tried again.
    """
    names = [rules, *other_rules]
    rule_sets = [rule_queries.rule_set(name) for name in names]
    stamp = whole_revision(scs)
    book = prices.market_book(trade_date, stamp)
    drafts: list[StatementDraft] = []
    for day in days.of_scs(scs, trade_date, as_of=stamp.number):
        drafts += drafts_of(day, rule_sets, book, revision=stamp.number)

    indexing.add_to_calendar(trade_date)
    lock_names = [indexing.lock_name(sc, trade_date, name) for sc in scs for name in names]
    with locks.exclusive(*lock_names):
        heads = Settled.objects.filter(sc__in=scs, trade_date=trade_date, rules__in=names)
        by_work = {_work(head): head for head in heads.select_related("statement")}
        _store(drafts, by_work, run_id=run_id)


def _store(drafts: Sequence[StatementDraft], heads: Mapping[Work, Settled], *, run_id: int) -> None:
    changed, unchanged, overtaken = [], [], []
    for draft in drafts:
        head = heads.get(_work(draft.statement))
        if head and head.revision > draft.statement.revision:
            overtaken.append(head)  # Another worker has already seen later inputs.
        elif head and head.statement.digests == draft.statement.digests:
            unchanged.append(_head_for(draft, newest=head.statement))
        else:
            changed.append(draft)

    written = _write(changed, heads) if changed else []
    bulk.upsert(unchanged, key=_KEY_FIELDS, values=_UP_TO_DATE_FIELDS)

    item_key = ["run", *_KEY_FIELDS]
    written_items = _run_items(run_id, written, wrote_statement=True)
    bulk.upsert(written_items, key=item_key, values=["statement", "wrote_statement"])
    # An earlier try of this job may have written one of these, so its item keeps saying so.
    other_items = _run_items(run_id, [*unchanged, *overtaken], wrote_statement=False)
    bulk.upsert(other_items, key=item_key, values=["statement"])


def _write(drafts: Sequence[StatementDraft], heads: Mapping[Work, Settled]) -> list[Settled]:
    """Store each draft as the newest version, and return the new heads."""
    statements = [draft.statement for draft in drafts]
    replaced = []
    for statement in statements:
        if head := heads.get(_work(statement)):
            statement.version = head.statement.version + 1
            statement.changed = restatements.changed_inputs(head.statement, statement)
            replaced.append(head)
        else:
            statement.version, statement.changed = 1, []
    Statement.objects.bulk_create(statements)
    _note_superseded(replaced)

    ledgers = _insert_ledgers(drafts)
    indexing.copy_deviating_lines(ledgers, replacing=[head.statement_id for head in replaced])

    new_heads = [_head_for(draft, newest=draft.statement) for draft in drafts]
    head_fields = [*_UP_TO_DATE_FIELDS, "statement", "is_indexed", "declines"]
    bulk.upsert(new_heads, key=_KEY_FIELDS, values=head_fields)
    return new_heads


def _insert_ledgers(drafts: Sequence[StatementDraft]) -> list[indexing.StoredLedger]:
    owned_rows = [(draft.statement, row) for draft in drafts for row in draft.ledger_rows]
    rows = ((statement.pk, *row) for statement, row in owned_rows)
    bulk.insert(Ledger, ["statement", *LedgerRow._fields], rows)
    # A bulk insert returns no IDs, but the database gives them out in the order of its rows.
    inserted = Ledger.objects.filter(statement__in=[draft.statement for draft in drafts])
    ids = inserted.order_by("pk").values_list("pk", flat=True)
    return [
        indexing.StoredLedger(ledger_id, statement, row)
        for ledger_id, (statement, row) in zip(ids, owned_rows, strict=True)
    ]


def _head_for(draft: StatementDraft, *, newest: Statement) -> Settled:
    """The record that a statement is up to date with the inputs that the draft read."""
    return Settled(
        trade_date=newest.trade_date,
        sc_id=newest.sc_id,
        rules=newest.rules,
        statement=newest,
        revision=draft.statement.revision,
        calculation=CALCULATION,
        nodes=sorted({tie["price_node"] for tie in draft.statement.ties.values()}),
        is_indexed=True,
        declines=draft.declines,
    )


def _run_items(run_id: int, heads: Iterable[Settled], *, wrote_statement: bool) -> list[RunItem]:
    return [
        RunItem(
            run_id=run_id,
            trade_date=head.trade_date,
            sc_id=head.sc_id,
            rules=head.rules,
            statement=head.statement,
            wrote_statement=wrote_statement,
        )
        for head in heads
    ]


def _note_superseded(heads: Sequence[Settled]) -> None:
    """An SC is told only of the statements in force, and not of what-ifs."""
    if not heads:
        return
    periods = rule_queries.periods()
    restatements.note_superseded(
        (head.sc_id, head.trade_date, head.statement_id)
        for head in heads
        if head.rules == periods.on(head.trade_date)
    )


def _work(row: Statement | Settled) -> Work:
    return Work(row.trade_date, row.sc_id, row.rules)
