"""A job's life: queued, claimed with a lease, then finished, retried or given up."""

import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import close_old_connections, connection, transaction
from django.db.models import Exists, F, OuterRef, QuerySet, Value
from django.dispatch import Signal
from django.utils import timezone
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError

from portal import disk, outages
from portal.celery import app
from portal.jobs.lanes import Lane
from portal.jobs.models import Job

MOST_ATTEMPTS = 3

# Sent with ``job=`` when a job has failed for the last time.
gave_up = Signal()

logger = logging.getLogger(__name__)


def enqueue(
    handler: Callable[..., object],
    work: Mapping[str, Mapping[str, Any]],
    *,
    lease: timedelta | None = None,
    lane: Lane | None = None,
    batch: str = "",
    last_in_batch: bool = False,
) -> list[Job]:
    """Add a job for each unique key and its arguments. They are sent once the caller commits.

    A job that names neither a lane nor a batch is taken to be quick, and waits for no run.
    """
    lane = lane or (Lane.BATCHES if batch else Lane.SCHEDULE)
    jobs = Job.objects.bulk_create(
        Job(
            key=key,
            handler=f"{handler.__module__}.{handler.__name__}",
            arguments=arguments,
            lane=lane,
            batch=batch,
            is_last=last_in_batch,
            state=Job.State.WAITING if last_in_batch else Job.State.QUEUED,
            lease=lease or 4 * settings.JOB_PATIENCE,
            due_at=timezone.now() + settings.JOB_PATIENCE,
        )
        for key, arguments in work.items()
    )
    if last_in_batch:
        _start_waiting(Job.objects.filter(batch=batch))
    else:
        _send((job.pk, job.lane) for job in jobs)
    return jobs


def perform(job_id: int) -> None:
    """Run a job unless another worker has it. A message that arrives twice does no harm."""
    claim = uuid4()
    is_claimed = Job.objects.filter(pk=job_id, state=Job.State.QUEUED).update(
        state=Job.State.RUNNING,
        claim=claim,
        attempts=F("attempts") + 1,
        due_at=Value(timezone.now()) + F("lease"),
    )
    if not is_claimed:
        return
    job = Job.objects.get(pk=job_id)
    # If the lease runs out and another worker takes the job, this matches no row any more.
    still_ours = Job.objects.filter(pk=job_id, claim=claim)
    try:
        import_string(job.handler)(**job.arguments)
    except Exception as error:
        reason = _log_failure(job, error)
        if not connection.in_atomic_block:
            close_old_connections()  # The fault may have been the connection's.
        now = timezone.now()
        retry_at = now + settings.JOB_PATIENCE * job.attempts**2
        _release(still_ours, error=reason, now=now, retry_at=retry_at)
    else:
        still_ours.update(
            state=Job.State.DONE,
            claim=None,
            error="",
            # Only the job that closes a batch can be run again, so only it needs its arguments.
            arguments=job.arguments if job.is_last else {},
            finished_at=timezone.now(),
        )
        logger.info("Job %s is done", job.key, extra={"fields": {"job": job.pk}})
    if job.batch:
        batch = Job.objects.filter(batch=job.batch)
        if not batch.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING]).exists():
            _start_waiting(batch)


def sweep(*, now: datetime) -> None:
    """Take back the jobs of workers that died, and send again what is still waiting.

    The sweep travels through the same queue as batches, so it does not run during a backlog.
    """
    _recover(Job.objects.all(), now=now)
    _start_waiting(Job.objects.all())


def sweep_messages(*, now: datetime) -> None:
    """Mail and warnings are swept apart from the rest, so that no run delays their retries."""
    _recover(Job.objects.filter(lane__in=[Lane.MAIL, Lane.CHANNELS]), now=now)


def take_over(jobs: QuerySet[Job], *, now: datetime) -> None:
    """Send unfinished jobs again without waiting for their leases, whose holders may be dead."""
    with transaction.atomic():
        jobs.filter(state=Job.State.RUNNING).update(
            state=Job.State.QUEUED, claim=None, attempts=F("attempts") - 1
        )
        _resend(jobs.filter(state=Job.State.QUEUED), now=now)
        _start_waiting(jobs)


@transaction.atomic
def retry(jobs: QuerySet[Job]) -> int:
    """Give those that failed a fresh set of attempts. What closed their batches runs again."""
    failed = jobs.filter(state=Job.State.FAILED)
    fresh = {"attempts": 0, "finished_at": None, "due_at": timezone.now()}
    closing = Job.objects.filter(
        batch__in=failed.values("batch"), is_last=True, state=Job.State.DONE
    )
    closing.update(state=Job.State.WAITING, **fresh)
    _send(failed.values_list("pk", "lane"))
    return failed.update(state=Job.State.QUEUED, **fresh)


def _log_failure(job: Job, error: Exception) -> str:
    """Log the error, and return the words to keep on the job."""
    if disk.is_full(error):
        disk.note_refusal()
        logger.error("%s Job %s failed on attempt %s", disk.FULL, job.key, job.attempts)
        return disk.FULL
    logger.exception("Job %s failed on attempt %s", job.key, job.attempts)
    return f"{type(error).__name__}: {error}"


def _recover(jobs: QuerySet[Job], *, now: datetime) -> None:
    """Take back the jobs whose leases have run out, and send again those that nobody claimed."""
    abandoned = jobs.filter(state=Job.State.RUNNING, due_at__lte=now)
    if abandoned.exists():  # On SQLite, even an update of no rows waits for the write lock.
        error = "The worker stopped before it finished."
        _release(abandoned, error=error, now=now, retry_at=now)
    _resend(jobs.filter(state=Job.State.QUEUED, due_at__lte=now), now=now)


def _release(jobs: QuerySet[Job], *, error: str, now: datetime, retry_at: datetime) -> None:
    """Queue jobs for another try, or give up on those that have had all their tries."""
    error = error.replace("\0", "")  # PostgreSQL cannot store a NUL.
    for job in jobs.filter(attempts__gte=MOST_ATTEMPTS):
        with transaction.atomic():
            failed = {"state": Job.State.FAILED, "claim": None, "finished_at": now}
            if jobs.filter(pk=job.pk).update(error=error, **failed):
                job.error = error
                gave_up.send(Job, job=job)
    jobs.update(state=Job.State.QUEUED, claim=None, error=error, due_at=retry_at)


def _start_waiting(jobs: QuerySet[Job]) -> None:
    """Start each job that closes a batch, if nothing else in that batch is queued or running."""
    busy = Job.objects.filter(
        batch=OuterRef("batch"), state__in=[Job.State.QUEUED, Job.State.RUNNING]
    )
    if due := dict(jobs.filter(~Exists(busy), state=Job.State.WAITING).values_list("pk", "lane")):
        Job.objects.filter(pk__in=due, state=Job.State.WAITING).update(
            state=Job.State.QUEUED, due_at=timezone.now() + settings.JOB_PATIENCE
        )
        _send(due.items())


def _resend(jobs: QuerySet[Job], *, now: datetime) -> None:
    if due := dict(jobs.order_by("pk").values_list("pk", "lane")):
        jobs.filter(pk__lte=max(due)).update(due_at=now + settings.JOB_PATIENCE)
        _send(due.items())


def _send(ids_and_lanes: Iterable[tuple[int, str]]) -> None:
    queues = {pk: settings.QUEUES[Lane(lane)] for pk, lane in ids_and_lanes}

    def send() -> None:
        # If Redis does not answer, the sweep will send these jobs once it does.
        with suppress(OperationalError), outages.redis.attempt():
            _publish(queues)

    if queues:
        transaction.on_commit(send)


def _publish(queues: Mapping[int, str]) -> None:
    with app.producer_or_acquire() as producer:
        for pk, queue in queues.items():
            app.send_task("portal.jobs.tasks.perform", [pk], producer=producer, queue=queue)
