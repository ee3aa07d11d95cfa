"""Accept or dispute the differences from a bill, and follow each dispute to its outcome."""

from collections.abc import Collection, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError

from portal import markettime
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db import locks
from portal.masterfile.queries import own_sc
from settlements.models import Mark
from settlements.queries import rules as rule_queries
from settlements.queries.reconciliation import Difference, reconcile

DETAILS = ("reference", "due_date", "outcome", "note")
_NO_NOTE = {"note": "Say why it is disputed. The note goes into the evidence."}


def mark(
    *,
    actor: User,
    sc: str,
    lines: Collection[tuple[datetime, str]],
    stance: str,
    note: str = "",
    rules: str = "",
    reference: str = "",
    due_date: date | None = None,
) -> None:
    """Accept or dispute differences, each named by its start and market ID.

    A dispute keeps whichever of its note, reference and due date are not given.
    """
    sc, periods = own_sc(actor, sc), rule_queries.periods(rules)
    if not lines:
        raise ValidationError("Tick at least one line.")
    if stance != Mark.Stance.DISPUTED and (reference or due_date):
        raise ValidationError("Only a dispute has a reference or a due date.")
    given = {"note": note, "reference": reference, "due_date": due_date}
    details = {name: value for name, value in given.items() if value}
    months = {markettime.month_of(markettime.trade_date(start)) for start, _ in lines}
    with locks.exclusive(_lock(sc)):
        differences = {}
        for month in months:
            for difference in reconcile(sc, month, tolerance=Decimal(0), rules=rules).differences:
                differences[difference.start, difference.market_id] = difference
        for start, market_id in dict.fromkeys(lines):
            if (start, market_id) not in differences:
                when = markettime.pacific_text(start)
                raise ValidationError(f"{market_id} at {when} does not differ.")
            rules_that_day = periods.on(markettime.trade_date(start))
            _decide(actor, differences[start, market_id], rules_that_day, stance, details)


def _decide(
    actor: User, difference: Difference, rules: str, stance: str, details: Mapping[str, Any]
) -> None:
    row = difference.mark or Mark(
        sc_id=difference.sc,
        market_id=difference.market_id,
        interval_start=difference.start,
        billed_amount=difference.billed_amount,
        computed_amount=difference.computed_amount,
    )
    before = _audited(row) if difference.mark else {"stance": difference.stance}
    if not row.is_dispute:
        row.note = ""  # The reason for accepting a line is no reason for the next decision.
    if stance == Mark.Stance.ACCEPTED and row.is_pending:
        row.outcome = Mark.Outcome.WITHDRAWN
    elif stance == Mark.Stance.DISPUTED and row.stance == Mark.Stance.ACCEPTED:
        row.outcome = Mark.Outcome.PENDING
    row.stance = stance
    row.rules = rules
    row.marked_by = actor
    row.is_hourly = difference.interval is None
    row.is_incomplete = difference.amount is None
    _save(row, details, actor=actor, action="bill.mark", before=before)


def update(*, actor: User, sc: str, ids: Collection[int], **details: Any) -> None:
    """Change those of ``DETAILS`` that are given, on disputes that may since have lapsed."""
    sc = own_sc(actor, sc)
    if unknown := details.keys() - DETAILS:
        raise TypeError(f"A dispute has no {', '.join(sorted(unknown))}.")
    if not ids:
        raise ValidationError("Tick at least one dispute.")
    if not details:
        raise ValidationError("Give a reference, a due date, an outcome or a note.")
    with locks.exclusive(_lock(sc)):
        rows = Mark.objects.filter(sc=sc).disputes().in_bulk(ids)
        for pk in dict.fromkeys(ids):
            if (row := rows.get(pk)) is None:
                raise ValidationError(f"{sc} has no dispute {pk}.")
            before = _audited(row)
            if details.get("outcome") == Mark.Outcome.PENDING:
                row.stance = Mark.Stance.DISPUTED  # It is reopened, if it had been accepted.
            _save(row, details, actor=actor, action="bill.dispute", before=before)


def _save(
    row: Mark, details: Mapping[str, Any], *, actor: User, action: str, before: Mapping[str, Any]
) -> None:
    for name, value in details.items():
        setattr(row, name, value)
    if row.stance == Mark.Stance.DISPUTED and not row.note:
        raise ValidationError(_NO_NOTE)
    if row.due_date and row.due_date < row.trade_date:
        raise ValidationError({"due_date": f"It is before the trade date, {row.trade_date}."})
    row.save()
    subject = f"{markettime.utc_text(row.interval_start)} {row.market_id}"
    audit.record(
        actor=actor,
        action=action,
        subject=subject,
        sc=row.sc_id,
        before=before,
        after=_audited(row),
    )


def _audited(row: Mark) -> dict[str, Any]:
    names = ["stance", "note", "rules", "billed_amount", "computed_amount"]
    if row.is_dispute:
        names += DETAILS
    return {name: getattr(row, name) for name in names}


def _lock(sc: str) -> str:
    """Marks need a lock, as the unique constraint cannot stop a second one with a null amount."""
    return f"marks {sc}"
