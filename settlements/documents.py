"""Files for people to keep or send on: workbooks of charges, and the evidence for a dispute."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import ValidationError

from portal import markettime
from portal.exact import QUANTITY_PLACES, money_text, rounded
from portal.files.export import Export
from portal.files.xlsx import workbook
from settlements import exports
from settlements.exports import Row
from settlements.formulas.explain import Explained
from settlements.models import Ledger, Statement
from settlements.queries import line_totals, rules
from settlements.queries.disputes import Dispute
from settlements.queries.explanation import Inputs, TagUsed
from settlements.queries.lines import Question
from settlements.queries.reconciliation import Difference
from tagging.rules.awards import Terms

# A workbook is made while its reader waits, at some 4,000 lines a second.
MOST_WORKBOOK_ROWS = 100_000

_WHERE = ("market_id", "trade_date", "hour_ending", "interval")
DIFFERENCE_COLUMNS = (
    "sc",
    *_WHERE,
    "interval_start",
    "kind",
    "billed_amount",
    "computed_amount",
    "difference_amount",
    "stance",
    "note",
)
DISPUTE_COLUMNS = (
    "id",
    "sc",
    *_WHERE,
    "interval_start",
    "rules",
    "billed_amount",
    "computed_amount",
    "difference_amount",
    "billed_now_amount",
    "computed_now_amount",
    "state",
    "reference",
    "due_date",
    "overdue",
    "outcome",
    "note",
)
_REFERENCE_COLUMNS = (*_WHERE, "reference", "due_date", "outcome")
_AWARD_MW_COLUMNS = ("da_mw", "hasp_mw", "ads_mw", "fmm_mw", "dispatch_mw")
_LMP_COLUMNS = ("rtd_1", "rtd_2", "rtd_3", "fmm_lmp", "day_ahead_lmp")
_WORKING_COLUMNS = (
    *_WHERE,
    "contract",
    "explanation",
    "bid_option",
    *_AWARD_MW_COLUMNS,
    "price_node",
    *_LMP_COLUMNS,
    "tags",
    "statement_version",
)


def statement_workbook(statement: Statement) -> bytes:
    """A statement's lines, with notes that say whose data and which rules they rest on."""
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
    """The lines or subtotals of a question. Raises ``ValidationError`` if there are too many."""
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
    return Export(DIFFERENCE_COLUMNS, map(_difference_row, found))


def _difference_row(difference: Difference) -> Row:
    return (
        difference.sc,
        *_where(difference.market_id, difference.start, difference.interval),
        difference.start,
        difference.kind,
        difference.billed_amount,
        difference.computed_amount,
        difference.amount,
        difference.stance,
        difference.mark.note if difference.mark else "",
    )


def _where(market_id: str, start: datetime, interval: int | None) -> Row:
    """The values of the ``_WHERE`` columns. A line for a whole hour has no interval."""
    position = markettime.position(start)
    return market_id, position.trade_date, position.hour_ending, interval


def disputes(found: Iterable[Dispute]) -> Export:
    return Export(DISPUTE_COLUMNS, map(_dispute_row, found))


def _dispute_row(dispute: Dispute) -> Row:
    mark = dispute.mark
    return (
        mark.pk,
        mark.sc_id,
        *_where(mark.market_id, dispute.start, dispute.interval),
        dispute.start,
        dispute.rules,
        mark.billed_amount,
        mark.computed_amount,
        dispute.amount,
        dispute.now.billed_amount,
        dispute.now.computed_amount,
        dispute.state,
        mark.reference,
        mark.due_date,
        "yes" if dispute.is_overdue else "no",
        mark.outcome,
        mark.note,
    )


def evidence(disputed: Sequence[Difference]) -> bytes:
    """A workbook of the disputed lines, each worked through from its statement's own inputs."""
    statements: set[Statement] = set()
    for difference in disputed:
        statements.update(ledger.statement for ledger in difference.ledgers)
    caveats = {
        f"Rule set {statement.rules}. {statement.rule_set.caveat}" for statement in statements
    }
    notes = [
        "A positive difference means that CAISO billed more than Tieline computes.",
        *sorted(caveats),
    ]
    inputs = {statement: Inputs(statement) for statement in statements}
    sheets = {
        "Disputed": differences(disputed),
        "Workings": Export(_WORKING_COLUMNS, _working_rows(disputed, inputs)),
        "References": Export(_REFERENCE_COLUMNS, _reference_rows(disputed)),
    }
    return workbook(sheets, notes=notes)


def _reference_rows(disputed: Iterable[Difference]) -> Iterator[Row]:
    for difference in disputed:
        if mark := difference.mark:
            where = _where(difference.market_id, difference.start, difference.interval)
            yield (*where, mark.reference, mark.due_date, mark.outcome)


def _working_rows(disputed: Iterable[Difference], inputs: dict[Statement, Inputs]) -> Iterator[Row]:
    """A disputed line has a row for each of its contracts and intervals."""
    for difference in disputed:
        for ledger in difference.ledgers:
            statement_inputs = inputs[ledger.statement]
            for slot, explained in statement_inputs.explained(ledger).items():
                if slot in difference.slots:
                    yield _working_row(statement_inputs, ledger, slot, explained)


def _working_row(inputs: Inputs, ledger: Ledger, slot: int, explained: Explained) -> Row:
    start = markettime.intervals(inputs.statement.trade_date)[slot]
    award = explained.measured.facts.award
    tie = inputs.ties.get(ledger.intertie)
    return (
        *_where(ledger.market_id, start, markettime.position(start).interval),
        ledger.contract,
        explained.sentence,
        award.bid_option if award else "",
        *(_award_mw(award, field) for field in _AWARD_MW_COLUMNS),
        tie.price_node if tie else "",
        *(price.lmp for price in inputs.prices(ledger, slot)),
        "; ".join(map(_tag_text, inputs.tags(ledger, slot))),
        inputs.statement.version,
    )


def _award_mw(award: Terms | None, field: str) -> Decimal | None:
    mw = getattr(award, field) if award else None
    return None if mw is None else rounded(mw, QUANTITY_PLACES)


def _tag_text(used: TagUsed) -> str:
    """The tag's ID and state, and when it was submitted and changed."""
    tag = used.checked.tag
    if tag.is_taken_as_on_time:
        events = ["no submission time, taken as on time"]
    else:
        events = [f"submitted {markettime.pacific_text(tag.submitted_at)}"]
    for change in tag.history:
        events.append(f"{change.kind} by {change.by} at {markettime.pacific_text(change.at)}")
    return f"{tag.tag_id} ({tag.state or used.checked.verdict}; {', '.join(events)})"
