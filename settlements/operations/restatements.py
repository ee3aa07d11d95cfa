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

CALCULATION_DIGEST = "the calculation"

_MOST_LISTED = 31


class Restatement(NamedTuple):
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
        before, after = (
            Sum(dollars=one.charge_amount, blank_lines=one.incomplete_count) for one in self
        )
        charge = f"stays at {after}" if before == after else f"goes from {before} to {after}"
        causes = ", ".join(self.causes) or "a correction that was then undone"
        return f"{self.after.trade_date}: the deviation charge {charge}. What changed: {causes}."


def changed_inputs(last: Statement, new: Statement) -> list[str]:
    """The calculation is named only when the lines moved and no input did."""
    changed = [name for name, value in new.digests.items() if last.digests.get(name) != value]
    return [name for name in changed if name != CALCULATION_DIGEST] or changed


def note_superseded(statements: Iterable[tuple[str, date, int]]) -> None:
    """Give each one's SC, trade date and ID, in the transaction that takes it out of force.

    If the SC has yet to be told of an earlier one for that day, that is the one that it knows.
    """
    rows = (Superseded(sc_id=sc, trade_date=day, statement_id=pk) for sc, day, pk in statements)
    Superseded.objects.bulk_create(rows, ignore_conflicts=True, batch_size=500)


def announce() -> None:
    """Send each SC one notice, however many of its days a run has restated."""
    if not Superseded.objects.exists():
        return
    with locks.exclusive("restatements"):
        periods = rule_queries.periods()
        by_sc: dict[str, list[Restatement]] = defaultdict(list)
        waiting = Superseded.objects.select_related("statement").order_by("trade_date", "sc")
        for batch in batches(list(waiting)):
            heads = Settled.objects.select_related("statement").filter(
                trade_date__in={row.trade_date for row in batch}, sc__in={r.sc_id for r in batch}
            )
            in_force = {
                (head.sc_id, head.trade_date): head.statement
                for head in heads
                if head.rules == periods.on(head.trade_date)
            }
            # A day that has no statement yet under a newly chosen rule set waits for its run.
            ready = [row for row in batch if (row.sc_id, row.trade_date) in in_force]
            for row in ready:
                if (newest := in_force[row.sc_id, row.trade_date]) != row.statement:
                    by_sc[row.sc_id].append(Restatement(row.statement, newest))
            Superseded.objects.filter(pk__in=[row.pk for row in ready]).delete()
        for sc, restatements in by_sc.items():
            _tell(sc, restatements)


def _tell(sc: str, restatements: Sequence[Restatement]) -> None:
    first, last = restatements[0].after, restatements[-1].after
    if len(restatements) == 1:
        what = f"{sc}'s statement for {first.trade_date} is restated"
        is_new_version = restatements[0].before.rules == first.rules
        page = "settlements:changes" if is_new_version else "settlements:statement"
        link = reverse(page, args=[first.pk])
    else:
        what = f"{counted(len(restatements), 'statement')} of {sc} are restated"
        link = reverse("settlements:month", query={"sc": sc, "month": f"{last.trade_date:%Y-%m}"})

    largest = sorted(restatements, key=lambda one: abs(one.change), reverse=True)[:_MOST_LISTED]
    lines = [str(one) for one in sorted(largest, key=lambda one: one.after.trade_date)]
    if unlisted := len(restatements) - len(largest):
        lines.append(f"{counted(unlisted, 'other day')} moved no more than these.")
    notices.notify(
        notices.staff_of(sc),
        subject=f"{what}: {_in_total(restatements)}",
        body="\n".join(lines),
        link=link,
        by_mail=any(one.change for one in restatements),
    )


def _in_total(restatements: Sequence[Restatement]) -> str:
    if any(one.after.incomplete_count > one.before.incomplete_count for one in restatements):
        return "some charges now lack a price or a schedule"
    total = sum((one.change for one in restatements), Decimal(0))
    if not total:
        return "no change in the deviation charges"
    return f"{money_text(abs(total))} {'more' if total > 0 else 'less'} in deviation charges"
