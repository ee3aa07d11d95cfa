"""Celery's entry points for running, recovering and pruning jobs."""

from django.utils import timezone

from portal.celery import app
from portal.jobs import operations, pruning


@app.task
def perform(job_id: int) -> None:
    operations.perform(job_id)


@app.task
def sweep() -> None:
    operations.sweep(now=timezone.now())


@app.task
def sweep_messages() -> None:
    operations.sweep_messages(now=timezone.now())


@app.task
def prune() -> None:
    pruning.prune(now=timezone.now())
