"""Celery's entry point for the check of overdue feeds."""

from django.utils import timezone

from portal.celery import app
from portal.feeds import operations


@app.task
def report_overdue() -> None:
    operations.report_overdue(now=timezone.now())
