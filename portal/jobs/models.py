"""The table of jobs."""

from typing import Self

from django.db import models
from django.utils import timezone

from portal.jobs.lanes import Lane


class JobQuerySet(models.QuerySet["Job"]):
    def not_done(self) -> Self:
        return self.filter(state__in=[*Job.UNFINISHED, Job.State.FAILED])


class Job(models.Model):
    """One piece of background work: a function's dotted name, its arguments and its state."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting for others"
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    UNFINISHED = (State.WAITING, State.QUEUED, State.RUNNING)

    key = models.TextField(unique=True)
    handler = models.TextField(help_text="The dotted name of a function that is safe to run twice.")
    arguments = models.JSONField(default=dict, help_text="Emptied once done: mail holds secrets.")
    batch = models.CharField(max_length=100, blank=True)
    lane = models.CharField(max_length=10, default=Lane.BATCHES.value)
    is_last = models.BooleanField(default=False, help_text="It waits for the rest of its batch.")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    claim = models.UUIDField(null=True, help_text="Only the holder of this claim may finish it.")
    lease = models.DurationField(help_text="How long one attempt may take.")
    due_at = models.DateTimeField(
        default=timezone.now,
        help_text="When the sweep steps in: a running job's lease ends, a queued one is resent.",
    )
    finished_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["state", "batch"])]

    def __str__(self) -> str:
        return self.key
