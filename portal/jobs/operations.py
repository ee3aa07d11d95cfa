"""A job's life: queued, claimed with a lease, then finished, retried or given up."""

import logging
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID, uuid4

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError

from portal.celery import app
from portal.jobs.models import Job

MOST_ATTEMPTS = 3
LEASE = timedelta(minutes=5)
RESEND_AFTER = timedelta(minutes=5)
RETRY_AFTER = timedelta(seconds=15)  # Times the square of the attempts so far.

logger = logging.getLogger(__name__)


def enqueue(handler: Callable[..., object], work: Mapping[str, Mapping[str, Any]]) -> list[Job]:
    """Add a job for each unique key and its arguments. They are sent once the caller commits."""
    name = f"{handler.__module__}.{handler.__name__}"
    due_at = timezone.now() + RESEND_AFTER
    jobs = Job.objects.bulk_create(
        Job(key=key, handler=name, arguments=arguments, due_at=due_at)
        for key, arguments in work.items()
    )
    _send(job.pk for job in jobs)
    return jobs


def perform(job_id: int) -> None:
    """Run a job unless another worker has it. A message that arrives twice does no harm."""
    claim = uuid4()
    if not _claim(job_id, claim):
        return
    job = Job.objects.get(pk=job_id)
    held = Job.objects.filter(pk=job_id, claim=claim)
    try:
        import_string(job.handler)(**job.arguments)
    except Exception as error:
        logger.exception("Job %s failed on attempt %s", job.key, job.attempts)
        now = timezone.now()
        retry_at = now + RETRY_AFTER * job.attempts**2
        _release(held, error=f"{type(error).__name__}: {error}", now=now, retry_at=retry_at)
    else:
        held.update(state=Job.State.DONE, claim=None, error="", finished_at=timezone.now())


def sweep(*, now: datetime) -> None:
    """Take back the jobs of workers that died, and send again what is still waiting."""
    abandoned = Job.objects.filter(state=Job.State.RUNNING, due_at__lte=now)
    _release(abandoned, error="The worker stopped before it finished.", now=now, retry_at=now)
    _resend(Job.objects.filter(state=Job.State.QUEUED, due_at__lte=now), now=now)


def take_over(jobs: QuerySet[Job], *, now: datetime) -> None:
    """Send unfinished jobs again without waiting for their leases, whose holders may be dead."""
    with transaction.atomic():
        jobs.filter(state=Job.State.RUNNING).update(
            state=Job.State.QUEUED, claim=None, attempts=F("attempts") - 1
        )
        _resend(jobs.filter(state=Job.State.QUEUED), now=now)


def _claim(job_id: int, claim: UUID) -> bool:
    return bool(
        Job.objects.filter(pk=job_id, state=Job.State.QUEUED).update(
            state=Job.State.RUNNING,
            claim=claim,
            attempts=F("attempts") + 1,
            due_at=timezone.now() + LEASE,
        )
    )


def _release(jobs: QuerySet[Job], *, error: str, now: datetime, retry_at: datetime) -> None:
    spent = jobs.filter(attempts__gte=MOST_ATTEMPTS)
    spent.update(state=Job.State.FAILED, claim=None, error=error, finished_at=now)
    jobs.update(state=Job.State.QUEUED, claim=None, error=error, due_at=retry_at)


def _resend(jobs: QuerySet[Job], *, now: datetime) -> None:
    with transaction.atomic():
        ids = list(jobs.order_by("pk").values_list("pk", flat=True))
        jobs.filter(pk__lte=max(ids, default=0)).update(due_at=now + RESEND_AFTER)
        _send(ids)


def _send(job_ids: Iterable[int]) -> None:
    ids = list(job_ids)

    def send() -> None:
        try:
            for job_id in ids:
                app.send_task("portal.jobs.tasks.perform", args=[job_id])
        except OperationalError:
            logger.warning("The broker is down. The sweep will send the waiting jobs later.")

    transaction.on_commit(send)
