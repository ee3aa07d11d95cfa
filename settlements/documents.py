"""Workbooks: a statement, and the evidence for a dispute."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.core.exceptions import ValidationError

from portal import markettime
from portal.exact import QUANTITY_PLACES, Fraction, money_text, rounded
from portal.files.export import Export
from portal.files.xlsx import workbook
from settlements import exports
from settlements.models import Ledger, Statement
from settlements.queries import line_totals, rules
from settlements.queries.disputes import Dispute
from settlements.queries.explanation import Inputs, TagUsed
from settlements.queries.lines import Question
from settlements.queries.reconciliation import Difference

# A workbook is made while its reader waits, at some 4,000 lines a second.
MOST_WORKBOOK_ROWS = 100_000

_WHERE = ("market_id", "trade_date", "hour_ending", "interval")
DIFFERENCE_COLUMNS = (
    *("sc", *_WHERE, "interval_start", "kind"),
    *("billed_amount", "computed_amount", "difference_amount", "stance", "note"),
)
DISPUTE_COLUMNS = (
    *("id", "sc", *_WHERE, "interval_start", "rules"),
    *("billed_amount", "computed_amount", "difference_amount"),
    *("billed_now_amount", "computed_now_amount", "state"),
    *("reference", "due_date", "overdue", "outcome", "note"),
)
_REFERENCE_COLUMNS = (*_WHERE, "reference", "due_date", "outcome")
_WORKING_COLUMNS = (
    *(*_WHERE, "contract", "explanation", "bid_option", "da_mw", "hasp_mw", "ads_mw", "fmm_mw"),
    *("dispatch_mw", "price_node", "rtd_1", "rtd_2", "rtd_3", "fmm_lmp", "day_ahead_lmp", "tags"),
    "statement_version",
)


def statement_workbook(statement: Statement) -> bytes:
    notes = [
        f"Statement for {statement}, written {markettime.pacific_text(statement.created_at)}.",
        f"Rule set {statement.rules}. {statement.rule_set.caveat}",
        f"Awards and tags supplied by: {', '.join(Inputs(statement).suppliers()) or 'nobody'}.",
        f"Total {money_text(statement.charge_amount)}. A positive amount is owed by the SC.",
        "Totals leave out blank amounts. The column waits_for says what each lacks.",
        *(f"Provisional: {reason}" for reason in statement.provisional),
    ]
    lines = exports.charges(Statement.objects.filter(pk=statement.pk))
    return workbook({"Charges": lines}, notes=notes)


def lines_workbook(export: Export, question: Question, *, row_count: int) -> bytes:
    if row_count > MOST_WORKBOOK_ROWS:
        raise ValidationError(
            f"That is {row_count:,} rows, and a workbook may have {MOST_WORKBOOK_ROWS:,}. "
            "Narrow the filters, or export CSV, which has no limit."
        )
    basis = line_totals.basis_of(question)
    notes = [
        f"Trade dates {question.dates}, of which {len(basis.dates):,} have a statement.",
        *(f"Rule set {name}. {rules.rule_set(name).caveat}" for name in sorted(basis.rules)),
        "A positive amount is owed by the SC. Totals leave out blank amounts.",
    ]
    return workbook({"Charges": export}, notes=notes)


def differences(found: Iterable[Difference]) -> Export:
    rows = (
        (
            *(d.sc, d.market_id, at.trade_date, at.hour_ending, d.interval, d.start, d.kind),
            *(
                d.billed_amount,
                d.computed_amount,
                d.amount,
                d.stance,
                d.mark.note if d.mark else "",
            ),
        )
        for d in found
        for at in [markettime.position(d.start)]
    )
    return Export(DIFFERENCE_COLUMNS, rows)


def disputes(found: Iterable[Dispute]) -> Export:
    rows = (
        (
            *(mark.pk, mark.sc_id, mark.market_id, at.trade_date, at.hour_ending, d.interval),
            *(d.start, d.rules, mark.billed_amount, mark.computed_amount, d.amount),
            *(d.now.billed_amount, d.now.computed_amount, d.state, mark.reference, mark.due_date),
            *("yes" if d.is_overdue else "no", mark.outcome, mark.note),
        )
        for d in found
        for mark, at in [(d.mark, markettime.position(d.start))]
    )
    return Export(DISPUTE_COLUMNS, rows)


def evidence(disputed: Sequence[Difference]) -> bytes:
    """Each disputed line, worked through from the inputs that its statement used."""
    statements = {x.statement for difference in disputed for x in difference.ledgers}
    notes = [
        "A positive difference means that CAISO billed more than Tieline computes.",
        *sorted({f"Rule set {s.rules}. {s.rule_set.caveat}" for s in statements}),
    ]
    workings = Export(_WORKING_COLUMNS, _workings(disputed, {s: Inputs(s) for s in statements}))
    sheets = {"Disputed": differences(disputed), "Workings": workings}
    return workbook(sheets | {"References": _references(disputed)}, notes=notes)


def _references(disputed: Iterable[Difference]) -> Export:
    rows = (
        (
            *(d.market_id, at.trade_date, at.hour_ending, d.interval),
            *(d.mark.reference, d.mark.due_date, d.mark.outcome),
        )
        for d in disputed
        if d.mark
        for at in [markettime.position(d.start)]
    )
    return Export(_REFERENCE_COLUMNS, rows)


def _workings(
    disputed: Iterable[Difference], inputs: dict[Statement, Inputs]
) -> Iterator[tuple[Any, ...]]:
    for difference in disputed:
        for ledger in difference.ledgers:
            yield from _worked(inputs[ledger.statement], ledger, difference.slots)


def _worked(inputs: Inputs, ledger: Ledger, slots: range) -> Iterator[tuple[Any, ...]]:
    tie = inputs.ties.get(ledger.intertie)
    for slot, explained in inputs.explained(ledger).items():
        if slot in slots:
            at = markettime.position(markettime.intervals(inputs.day.trade_date)[slot])
            award = explained.measured.facts.award
            yield (
                *(ledger.market_id, at.trade_date, at.hour_ending, at.interval, ledger.contract),
                *(explained.sentence, award.bid_option if award else ""),
                *(_number(mw) for mw in (award[-5:] if award else [None] * 5)),
                tie.price_node if tie else "",
                *(price.lmp for price in inputs.prices(ledger, slot)),
                "; ".join(map(_tag_text, inputs.tags(ledger, slot))),
                inputs.statement.version,
            )


def _number(value: Any) -> object:
    return rounded(value, QUANTITY_PLACES) if isinstance(value, Fraction) else None


def _tag_text(used: TagUsed) -> str:
    tag = used.checked.tag
    submitted = f"submitted {markettime.pacific_text(tag.submitted_at)}"
    events = ["no submission time, taken as on time" if tag.is_taken_as_on_time else submitted]
    events += (f"{c.kind} by {c.by} at {markettime.pacific_text(c.at)}" for c in tag.history)
    return f"{tag.tag_id} ({tag.state or used.checked.verdict}; {', '.join(events)})"
