"""Wait in the foreground for runs to finish."""

import errno
import time
from collections.abc import Callable

from django.conf import settings
from django.db import OperationalError, connection
from kombu.exceptions import OperationalError as BrokerError

from portal import disk, outages
from portal.jobs import tasks
from settlements.models import Run
from settlements.queries.runs import unfinished_jobs

_POLL_SECONDS = 0.1


def wait_for(*runs: Run, report: Callable[[int], object] = lambda left: None) -> None:
    """``report`` gets the number of jobs that are left.

    It raises ``OSError`` if a worker meets a full disk, where a job cannot even be marked failed.
    """
    earlier_refusal = disk.last_refusal()
    patience, swept = settings.JOB_PATIENCE.total_seconds(), time.monotonic()
    while left := _left(runs):
        if disk.last_refusal() not in (None, earlier_refusal):
            raise OSError(errno.ENOSPC, disk.FULL)
        report(left)
        # The last job is the allocation, which is quick, so the end is near.
        time.sleep(_POLL_SECONDS / 10 if left == 1 else _POLL_SECONDS)
        if time.monotonic() - swept > patience:  # No beat may be running to retry a job.
            _ask_for_sweep(expires=patience)
            swept = time.monotonic()
    report(0)


def _ask_for_sweep(*, expires: float) -> None:
    try:
        with outages.redis.attempt():
            tasks.sweep.apply_async(expires=expires)
    except BrokerError as error:
        if not disk.has_room():  # Redis refuses writes too when it shares a full disk.
            raise OSError(errno.ENOSPC, disk.FULL) from error


def _left(runs: tuple[Run, ...]) -> int:
    try:
        return unfinished_jobs(*runs).count()
    except OperationalError:  # A dropped connection gets one more try, on a new one.
        connection.close()
        return unfinished_jobs(*runs).count()
