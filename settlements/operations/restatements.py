"""Tell an SC when the statement in force for one of its days is replaced by another."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.urls import reverse

from portal.batches import batches
from portal.db import locks
from portal.effects.values import Sum, counted
from portal.exact import money_text
from portal.notices import operations as notices
from settlements.models import Settled, Statement, Superseded
from settlements.queries import rules as rule_queries

CALCULATION_DIGEST = "the calculation"  # This names the hash of a statement's own lines.

_MOST_LISTED = 31


class Restatement(NamedTuple):
    """The statement that an SC last knew of for a day, and the one that is now in force."""

    before: Statement
    after: Statement

    @property
    def change(self) -> Decimal:
        moved: Decimal = self.after.charge_amount - self.before.charge_amount
        return moved

    @property
    def causes(self) -> list[str]:
        if self.before.rules != self.after.rules:
            return [f"the rule set in force, from {self.before.rules} to {self.after.rules}"]
        return changed_inputs(self.before, self.after)

    def __str__(self) -> str:
        before, after = _charge_of(self.before), _charge_of(self.after)
        charge = f"stays at {after}" if before == after else f"goes from {before} to {after}"
        causes = ", ".join(self.causes) or "a correction that was then undone"
        return f"{self.after.trade_date}: the deviation charge {charge}. What changed: {causes}."


def changed_inputs(last: Statement, new: Statement) -> list[str]:
    """Name what differs. The calculation is named only when the lines moved and no input did."""
    changed = [name for name, value in new.digests.items() if last.digests.get(name) != value]
    inputs = [name for name in changed if name != CALCULATION_DIGEST]
    return inputs or changed


def note_superseded(statements: Iterable[tuple[str, date, int]]) -> None:
    """Remember statements that are going out of force, each given as its SC, trade date and ID.

    Call this in the transaction that replaces them. If the SC has yet to be told of an earlier
    replacement for that day, the earlier row stays, as it holds the statement that the SC knows.
    """
    rows = (Superseded(sc_id=sc, trade_date=day, statement_id=pk) for sc, day, pk in statements)
    Superseded.objects.bulk_create(rows, ignore_conflicts=True, batch_size=500)


def announce() -> None:
    """Send each SC one notice, however many of its days a run has restated."""
    if not Superseded.objects.exists():
        return
    with locks.exclusive("restatements"):
        by_sc: dict[str, list[Restatement]] = defaultdict(list)
        waiting = Superseded.objects.select_related("statement").order_by("trade_date", "sc")
        for batch in batches(list(waiting)):
            for restatement in _take_those_ready(batch):
                by_sc[restatement.after.sc_id].append(restatement)
        for sc, restatements in by_sc.items():
            _tell(sc, restatements)


def _take_those_ready(waiting: Sequence[Superseded]) -> list[Restatement]:
    """A day that has no statement yet under a newly chosen rule set goes on waiting for its run."""
    periods = rule_queries.periods()
    heads = Settled.objects.select_related("statement").filter(
        trade_date__in={row.trade_date for row in waiting}, sc__in={row.sc_id for row in waiting}
    )
    in_force = {
        (head.sc_id, head.trade_date): head.statement
        for head in heads
        if head.rules == periods.on(head.trade_date)
    }
    ready = [row for row in waiting if (row.sc_id, row.trade_date) in in_force]
    Superseded.objects.filter(pk__in=[row.pk for row in ready]).delete()
    restatements = (
        Restatement(row.statement, in_force[row.sc_id, row.trade_date]) for row in ready
    )
    return [restated for restated in restatements if restated.after != restated.before]


def _tell(sc: str, restatements: Sequence[Restatement]) -> None:
    """The restatements are in date order."""
    latest = restatements[-1]
    if len(restatements) == 1:
        headline = f"{sc}'s statement for {latest.after.trade_date} is restated"
        is_new_version = latest.before.rules == latest.after.rules
        page = "settlements:changes" if is_new_version else "settlements:statement"
        link = reverse(page, args=[latest.after.pk])
    else:
        headline = f"{counted(len(restatements), 'statement')} of {sc} are restated"
        month = f"{latest.after.trade_date:%Y-%m}"
        link = reverse("settlements:month", query={"sc": sc, "month": month})
    notices.notify(
        notices.staff_of(sc),
        subject=f"{headline}: {_in_total(restatements)}",
        body=_day_by_day(restatements),
        link=link,
        by_mail=any(restated.change for restated in restatements),
    )


def _day_by_day(restatements: Sequence[Restatement]) -> str:
    """List the days that moved most, in date order."""
    by_size = sorted(restatements, key=lambda restated: abs(restated.change), reverse=True)
    listed = sorted(by_size[:_MOST_LISTED], key=lambda restated: restated.after.trade_date)
    lines = [str(restated) for restated in listed]
    if unlisted := len(restatements) - len(listed):
        lines.append(f"{counted(unlisted, 'other day')} moved no more than these.")
    return "\n".join(lines)


def _in_total(restatements: Sequence[Restatement]) -> str:
    if any(after.incomplete_count > before.incomplete_count for before, after in restatements):
        return "some charges now lack a price or a schedule"
    total = sum((restated.change for restated in restatements), Decimal(0))
    if not total:
        return "no change in the deviation charges"
    return f"{money_text(abs(total))} {'more' if total > 0 else 'less'} in deviation charges"


def _charge_of(statement: Statement) -> Sum:
    return Sum(dollars=statement.charge_amount, blank_lines=statement.incomplete_count)
