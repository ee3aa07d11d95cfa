"""Wait in the foreground for runs to finish."""

import time
from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.db import OperationalError, connection
from kombu.exceptions import OperationalError as BrokerError

from portal.jobs import tasks
from settlements.models import Run
from settlements.queries.runs import unfinished_jobs

_POLL_SECONDS = 0.1


def wait_for(*runs: Run, report: Callable[[int], object] = lambda left: None) -> None:
    """``report`` gets the number of jobs that are left."""
    patience, swept = settings.JOB_PATIENCE.total_seconds(), time.monotonic()
    while left := _left(runs):
        report(left)
        time.sleep(_POLL_SECONDS if left > 2 else _POLL_SECONDS / 10)
        if time.monotonic() - swept > patience:  # No beat may be running to retry a job.
            with suppress(BrokerError):
                tasks.sweep.apply_async(expires=patience)
            swept = time.monotonic()
    report(0)


def _left(runs: tuple[Run, ...]) -> int:
    try:
        return unfinished_jobs(*runs).count()
    except OperationalError:  # A dropped connection gets one more try, on a new one.
        connection.close()
        return unfinished_jobs(*runs).count()
