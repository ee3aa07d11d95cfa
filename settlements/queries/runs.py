"""Runs and their progress. A user sees only the items of their own SCs."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Exists, Max, Min, OuterRef, Q, QuerySet
from django.db.models.lookups import GreaterThanOrEqual

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.jobs.models import Job
from portal.markettime import DateRange
from portal.masterfile.models import SchedulingCoordinator
from settlements.formulas.catalog import BUILT_IN
from settlements.models import Run, RunItem
from settlements.queries.charges import BULKY


@dataclass(frozen=True)
class Progress:
    """How far a run has come. It counts items, each of which is an SC, a date and a rule set."""

    run: Run
    # The states of its jobs that are not done. The counts alone cannot tell whether it has
    # finished, as the allocation's job follows the last statement.
    job_states: set[str]
    dates: DateRange
    total: int
    unfinished: int
    failed: int
    written: int
    is_under_several_rule_sets: bool = False

    @property
    def done(self) -> int:
        return self.total - self.unfinished - self.failed

    @property
    def is_running(self) -> bool:
        return not self.job_states.isdisjoint(Job.UNFINISHED)

    @property
    def state(self) -> str:
        if self.is_running:
            return "running"
        return "failed" if self.job_states else "finished"


def scs_to_settle(user: User) -> list[str]:
    """The SCs for which the user may start a run."""
    if not user.may(Right.START_RUNS):
        return []
    scs = SchedulingCoordinator.objects.visible_to(user)
    if not user.is_admin:
        scs = scs.filter(supplies_own_data=True)
    return list(scs.values_list("code", flat=True))


def runs(user: User) -> QuerySet[Run]:
    """The runs that hold any of the user's SCs, newest first."""
    has_items = Exists(RunItem.objects.visible_to(user).filter(run=OuterRef("pk")))
    return Run.objects.filter(has_items).order_by("-pk")


def items(user: User, run: Run) -> QuerySet[Any]:
    visible = RunItem.objects.visible_to(user).filter(run=run).select_related("job", "statement")
    bulky = [f"statement__{name}" for name in (*BULKY, "parameters")]
    return visible.defer(*bulky).order_by("trade_date", "sc", "rules")


def unfinished_jobs(*of: Run) -> QuerySet[Job]:
    return Job.objects.filter(state__in=Job.UNFINISHED, batch__in=[run.batch for run in of])


def progress(user: User, of: list[Run]) -> list[Progress]:
    """The progress of each run, in two queries however many there are."""
    jobs = Job.objects.not_done().filter(batch__in=[run.batch for run in of])
    states_by_batch = defaultdict(set)
    for batch, state in jobs.values_list("batch", "state").distinct():
        states_by_batch[batch].add(state)
    counts = (
        RunItem.objects.visible_to(user)
        .filter(run__in=of)
        .values("run")
        .annotate(
            first=Min("trade_date"),
            last=Max("trade_date"),
            total=Count("pk"),
            unfinished=Count("pk", filter=Q(job__state__in=Job.UNFINISHED)),
            failed=Count("pk", filter=Q(job__state=Job.State.FAILED)),
            written=Count("pk", filter=Q(wrote_statement=True)),
            has_what_ifs=GreaterThanOrEqual(Count("rules", distinct=True), len(BUILT_IN)),
        )
    )
    counts_by_run = {row["run"]: row for row in counts}
    return [_progress(run, states_by_batch[run.batch], counts_by_run[run.pk]) for run in of]


def _progress(run: Run, job_states: set[str], counts: Mapping[str, Any]) -> Progress:
    return Progress(
        run=run,
        job_states=job_states,
        dates=DateRange(counts["first"], counts["last"]),
        total=counts["total"],
        unfinished=counts["unfinished"],
        failed=counts["failed"],
        written=counts["written"],
        is_under_several_rule_sets=counts["has_what_ifs"],
    )


def result_of(item: RunItem) -> str:
    """The state of the item's job or, once that is done, whether it wrote a statement."""
    if item.job and item.job.state != Job.State.DONE:
        return item.job.state
    return "written" if item.wrote_statement else "unchanged"
