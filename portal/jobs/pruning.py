"""Delete what has served its purpose, a batch at a time so that no writer waits long."""

from datetime import datetime

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import transaction
from django.db.models import ManyToOneRel
from django.utils.module_loading import import_string

from portal.jobs.models import Job

BATCH_SIZE = 500
MOST_BATCHES = 20  # Of each kind in one tick. A backlog is left for the next ticks.


def prune(*, now: datetime) -> None:
    """Run each of ``TIELINE_PRUNERS``. One deletes at most ``limit`` rows, and says how many."""
    for name in settings.TIELINE_PRUNERS:
        pruner = import_string(name)
        for _ in range(MOST_BATCHES):
            if pruner(now=now, limit=BATCH_SIZE) < BATCH_SIZE:
                break


def finished_jobs(*, now: datetime, limit: int) -> int:
    """Delete old jobs that are done.

    Failed jobs stay, and so does the rest of their batch, whose last job a retry runs again.
    """
    open_batches = Job.objects.not_done().exclude(batch="").values("batch")
    old = Job.objects.filter(state=Job.State.DONE, finished_at__lt=now - settings.JOB_RETENTION)
    if ids := list(old.exclude(batch__in=open_batches).values_list("pk", flat=True)[:limit]):
        with transaction.atomic():
            _detach(ids)
            Job.objects.filter(pk__in=ids).delete()
    return len(ids)


def expired_sessions(*, now: datetime, limit: int) -> int:
    expired = Session.objects.filter(expire_date__lt=now)
    if keys := list(expired.values_list("pk", flat=True)[:limit]):
        expired.filter(pk__in=keys).delete()
    return len(keys)


def _detach(job_ids: list[int]) -> None:
    """Clear each reference to these jobs. A row reads the same with no job as with a done one."""
    for relation in Job._meta.get_fields(include_hidden=True):
        if isinstance(relation, ManyToOneRel):
            name = relation.field.name
            holders = relation.field.model._base_manager.filter(**{f"{name}__in": job_ids})
            holders.update(**{name: None})
