"""Let a command work through its jobs on a second core, where no Redis can share them out.

The worker in a command's own process is a thread, and Python's threads share one core. A job is
claimed in the database, so a second process can safely take jobs from the far end of the queue.
"""

import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.process import BaseProcess

from django.conf import settings
from django.db import DatabaseError, connection, connections
from django.db.models import QuerySet
from django.utils import timezone

from portal import disk
from portal.jobs import operations
from portal.jobs.models import Job

FEWEST_JOBS = 8  # Fewer than this are too little work to be worth a process.


def share(jobs: QuerySet[Job]) -> None:
    """Start a process that takes some of these jobs, if that is safe and would help.

    Call it before this process starts its own worker, which must still run. That worker takes the
    other jobs, every retry, and the jobs that close a batch.
    """
    untried = jobs.filter(state=Job.State.QUEUED, attempts=0, is_last=False)
    if settings.REDIS_URL or not _can_fork() or untried.count() < FEWEST_JOBS:
        return
    connections.close_all()  # Two processes must not share a connection.
    process = multiprocessing.get_context("fork").Process(
        target=_work_through, args=(untried, os.getpid()), daemon=True
    )
    process.start()
    threading.Thread(target=_take_back, args=(jobs, process), daemon=True).start()


def _can_fork() -> bool:
    """A fork saves starting Django again. It is safe only on Linux, and with no other thread."""
    if sys.platform != "linux":
        return False
    is_alone = threading.active_count() == 1 and not connection.in_atomic_block
    return is_alone and len(os.sched_getaffinity(0)) > 1


def _work_through(untried: QuerySet[Job], command_pid: int) -> None:
    """This is the second process. It takes no further job once the command has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command, which ends this.
    try:
        while os.getppid() == command_pid and (job := untried.order_by("pk").last()):
            operations.perform(job.pk)
    except DatabaseError:
        sys.exit(1)  # The command takes the job back, and reports the fault if it meets it too.


def _take_back(jobs: QuerySet[Job], process: BaseProcess) -> None:
    """Once the second process has ended, send what is left to this one's worker.

    Its messages went to its own copy of the queue, and if it died, it left a job in hand.
    """
    process.join()
    left = jobs if process.exitcode else jobs.exclude(state=Job.State.RUNNING)
    try:
        operations.take_over(left, now=timezone.now())
    except DatabaseError as error:
        if not disk.is_full(error):
            raise
        disk.note_refusal()
    finally:
        connection.close()
