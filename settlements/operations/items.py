"""Share a run's items among jobs."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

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


def add_items(run: Run, work: set[Work], fresh: Mapping[Work, int]) -> None:
    """``fresh`` has the ID of each statement that is up to date, and so needs no job."""
    started = _enqueue(run, _groups(work - fresh.keys()))
    rows = ((*w, started.get(w), fresh.get(w)) for w in sorted(work))
    bulk.insert(
        RunItem, [*Work._fields, "job", "statement"], rows, run=run.pk, wrote_statement=False
    )

    months = defaultdict(set)
    for day, _, rules in work:
        months[f"{day:%Y-%m}", rules].add(str(day))
    allocations = {
        f"{run.batch}: allocate {month} {rules}": {"trade_dates": sorted(found), "rules": rules}
        for (month, rules), found in sorted(months.items())
    }
    jobs.enqueue(finish_month, allocations, batch=run.batch, last_in_batch=True)


def settle_items(*, run_id: int, scs: Sequence[str], trade_date: str, rules: str) -> None:
    """The job. If it fails for several SCs, each gets its own, so that none holds up another."""
    day = date.fromisoformat(trade_date)
    try:
        settle_scs(run_id=run_id, scs=scs, trade_date=day, rules=rules)
    except Exception as error:
        if len(scs) == 1 or disk.is_full(error):  # A full disk is no one SC's fault.
            raise
        logger.exception(
            "Run %s failed for %s on %s, so each gets a job of its own", run_id, " ".join(scs), day
        )
        _split(Run.objects.get(pk=run_id), [Work(day, sc, rules) for sc in scs])


def finish_month(*, trade_dates: Sequence[str], rules: str) -> None:
    """The job that follows all of a run's statements."""
    allocate(trade_dates=trade_dates, rules=rules)
    restatements.announce()


def _split(run: Run, group: Sequence[Work]) -> None:
    with locks.exclusive(_key(run, group)):
        if not Job.objects.filter(key=_key(run, group[:1])).exists():
            for work, job_id in _enqueue(run, [[work] for work in group]).items():
                run.items.filter(**work._asdict()).update(job=job_id)


def _groups(due: Iterable[Work]) -> list[Sequence[Work]]:
    by_day = defaultdict(list)
    for work in sorted(due):
        by_day[work.trade_date, work.rules].append(work)
    groups: list[Sequence[Work]] = []
    for items in by_day.values():
        count = max(min(len(items), JOBS_A_DAY), math.ceil(len(items) / MOST_SCS_IN_A_JOB))
        groups += (items[first::count] for first in range(count))
    return groups


def _enqueue(run: Run, groups: Sequence[Sequence[Work]]) -> dict[Work, int]:
    """Add a job for each group, and return each item's."""
    arguments = {
        _key(run, group): {
            "run_id": run.pk,
            "scs": [work.sc for work in group],
            "trade_date": str(group[0].trade_date),
            "rules": group[0].rules,
        }
        for group in groups
    }
    started = jobs.enqueue(settle_items, arguments, batch=run.batch)
    return {work: job.pk for group, job in zip(groups, started, strict=True) for work in group}


def _key(run: Run, group: Sequence[Work]) -> str:
    scs = " ".join(work.sc for work in group)
    return f"{run.batch}: {scs} {group[0].trade_date} {group[0].rules}"
