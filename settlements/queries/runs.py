"""Runs and their progress. A user sees only the items of their own SCs."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Max, Min, Q, QuerySet

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.jobs.models import Job
from portal.markettime import DateRange
from portal.masterfile.models import SchedulingCoordinator
from settlements.models import Run, RunItem


@dataclass(frozen=True)
class Progress:
    run: Run
    dates: DateRange
    total: int
    done: int
    failed: int
    written: int

    @property
    def finished(self) -> bool:
        return self.done + self.failed == self.total

    @property
    def state(self) -> str:
        if not self.finished:
            return "running"
        return "failed" if self.failed else "finished"


def scs_to_settle(user: User) -> list[str]:
    if not user.may(Right.START_RUNS):
        return []
    scs = SchedulingCoordinator.objects.visible_to(user)
    if not user.is_admin:
        scs = scs.filter(supplies_own_data=True)
    return list(scs.values_list("code", flat=True))


def runs(user: User) -> QuerySet[Run]:
    visible = Run.objects.filter(pk__in=RunItem.objects.visible_to(user).values("run"))
    return visible.select_related("started_by").order_by("-pk")


def items(user: User, run: Run) -> QuerySet[Any]:
    visible = RunItem.objects.visible_to(user).filter(run=run)
    return visible.select_related("job", "statement").order_by("trade_date", "sc")


def progress(user: User, of: list[Run]) -> list[Progress]:
    counts = (
        RunItem.objects.visible_to(user)
        .filter(run__in=of)
        .values_list("run")
        .annotate(
            first=Min("trade_date"),
            last=Max("trade_date"),
            total=Count("pk"),
            done=Count("pk", filter=Q(job__state=Job.State.DONE)),
            failed=Count("pk", filter=Q(job__state=Job.State.FAILED)),
            written=Count("pk", filter=Q(wrote_statement=True)),
        )
    )
    by_run = {pk: (DateRange(first, last), *rest) for pk, first, last, *rest in counts}
    return [Progress(run, *by_run[run.pk]) for run in of]
