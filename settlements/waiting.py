"""Wait in the foreground for a run's jobs."""

import time
from collections.abc import Callable, Collection

from django.db.models import Q
from django.utils import timezone

from portal.jobs import operations as jobs
from portal.jobs.models import Job
from settlements.models import Run

_POLL_SECONDS = 0.2
_SWEEP_SECONDS = 5


def wait_for(
    run: Run, *, also: Collection[int] = (), report: Callable[[int], object] = lambda left: None
) -> None:
    """Return once the run and the other jobs are finished. ``report`` gets the number left."""
    wanted = Q(run_item__run=run) | Q(pk__in=also)
    unfinished = Job.objects.filter(wanted, state__in=Job.UNFINISHED)
    swept = time.monotonic()
    while left := unfinished.count():
        report(left)
        time.sleep(_POLL_SECONDS)
        if time.monotonic() - swept > _SWEEP_SECONDS:  # No beat may be running to retry a job.
            jobs.sweep(now=timezone.now())
            swept = time.monotonic()
    report(0)
