"""Tagging's periodic work."""

from django.utils import timezone

from portal.celery import app
from tagging.operations import verdicts


@app.task
def recheck_dynamic_tags() -> None:
    verdicts.recheck_dynamic_tags(now=timezone.now())
