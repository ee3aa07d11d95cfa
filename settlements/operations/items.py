"""Share a run's items among jobs. An item is one SC's trade date under one rule set."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from portal import disk
from portal.db import bulk, locks
from portal.jobs import operations as jobs
from portal.jobs.models import Job
from settlements.models import Run, RunItem
from settlements.operations import restatements
from settlements.operations.allocations import allocate
from settlements.operations.statements import settle_scs
from settlements.queries.staleness import Work

# A job's queries cost as much as one SC's arithmetic, so a large market's SCs share jobs.
JOBS_A_DAY = 12
MOST_SCS_IN_A_JOB = 10

logger = logging.getLogger(__name__)


class _Assignment(NamedTuple):
    """What one job settles: each of some SCs under each of some rule sets, on one trade date."""

    trade_date: date
    scs: Sequence[str]
    rule_sets: Sequence[str]

    @property
    def items(self) -> list[Work]:
        return [Work(self.trade_date, sc, rules) for sc in self.scs for rules in self.rule_sets]

    def job_key(self, run: Run) -> str:
        return f"{run.batch}: {' '.join(self.scs)} {self.trade_date} {' '.join(self.rule_sets)}"


def add_items(run: Run, work: set[Work], fresh: Mapping[Work, int]) -> None:
    """``fresh`` has the ID of each statement that is up to date, and so needs no job."""
    job_ids = _enqueue(run, _assign(work - fresh.keys()))
    rows = ((*item, job_ids.get(item), fresh.get(item)) for item in sorted(work))
    bulk.insert(
        RunItem, [*Work._fields, "job", "statement"], rows, run=run.pk, wrote_statement=False
    )
    _enqueue_allocations(run, work)


def settle_items(
    *,
    run_id: int,
    scs: Sequence[str],
    trade_date: str,
    rules: str,
    other_rules: Sequence[str] = (),
) -> None:
    """The job. If it fails for several items, each gets its own, so that none holds up another."""
    day = date.fromisoformat(trade_date)
    assignment = _Assignment(day, scs, [rules, *other_rules])
    try:
        settle_scs(run_id=run_id, scs=scs, trade_date=day, rules=rules, other_rules=other_rules)
    except Exception as error:
        # A full disk is no one item's fault, so splitting the job would not help.
        if len(assignment.items) == 1 or disk.is_full(error):
            raise
        logger.exception(
            "Run %s failed for %s on %s, so each gets a job of its own", run_id, " ".join(scs), day
        )
        _split(Run.objects.get(pk=run_id), assignment)


def finish_month(*, trade_dates: Sequence[str], rules: str) -> None:
    """The job that follows all of a run's statements."""
    allocate(trade_dates=trade_dates, rules=rules)
    restatements.announce()


def _assign(due: Iterable[Work]) -> list[_Assignment]:
    """An SC's rule sets for a day go to one job, because they share most of their work."""
    rule_sets_due = defaultdict(list)
    for item in sorted(due):
        rule_sets_due[item.trade_date, item.sc].append(item.rules)
    scs_alike = defaultdict(list)
    for (trade_date, sc), rule_sets in rule_sets_due.items():
        scs_alike[trade_date, tuple(rule_sets)].append(sc)

    assignments = []
    for (trade_date, shared_rule_sets), scs in scs_alike.items():
        fewest_jobs = math.ceil(len(scs) / MOST_SCS_IN_A_JOB)
        job_count = max(min(len(scs), JOBS_A_DAY), fewest_jobs)
        for number in range(job_count):
            dealt_scs = scs[number::job_count]  # They are dealt out in turn, like cards.
            assignments.append(_Assignment(trade_date, dealt_scs, shared_rule_sets))
    return assignments


def _split(run: Run, failed: _Assignment) -> None:
    singles = [_Assignment(item.trade_date, [item.sc], [item.rules]) for item in failed.items]
    with locks.exclusive(failed.job_key(run)):
        if Job.objects.filter(key=singles[0].job_key(run)).exists():
            return  # An earlier try of the same job has split it already.
        for item, job_id in _enqueue(run, singles).items():
            run.items.filter(**item._asdict()).update(job=job_id)


def _enqueue(run: Run, assignments: Sequence[_Assignment]) -> dict[Work, int]:
    """Add a job for each assignment, and return the ID of each item's job."""
    arguments = {}
    for assignment in assignments:
        rules, *other_rules = assignment.rule_sets
        arguments[assignment.job_key(run)] = {
            "run_id": run.pk,
            "scs": list(assignment.scs),
            "trade_date": str(assignment.trade_date),
            "rules": rules,
            "other_rules": other_rules,
        }
    started = jobs.enqueue(settle_items, arguments, batch=run.batch)

    job_ids = {}
    for assignment, job in zip(assignments, started, strict=True):
        job_ids.update(dict.fromkeys(assignment.items, job.pk))
    return job_ids


def _enqueue_allocations(run: Run, work: Iterable[Work]) -> None:
    """Add a job for each month and rule set. These wait until the run's other jobs have ended."""
    dates_by_month = defaultdict(set)
    for item in work:
        dates_by_month[f"{item.trade_date:%Y-%m}", item.rules].add(str(item.trade_date))
    arguments = {}
    for (month, rules), trade_dates in sorted(dates_by_month.items()):
        key = f"{run.batch}: allocate {month} {rules}"
        arguments[key] = {"trade_dates": sorted(trade_dates), "rules": rules}
    jobs.enqueue(finish_month, arguments, batch=run.batch, last_in_batch=True)
