from django.db import models
from django.utils import timezone


class Job(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    UNFINISHED = (State.QUEUED, State.RUNNING)

    key = models.TextField(unique=True)
    handler = models.TextField(help_text="The dotted name of a function that is safe to run twice.")
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    claim = models.UUIDField(null=True, help_text="Only the holder of this claim may finish it.")
    due_at = models.DateTimeField(
        default=timezone.now,
        help_text="When the sweep steps in: a running job's lease ends, a queued one is resent.",
    )
    finished_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["state", "due_at"])]
