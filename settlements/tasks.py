from django.utils import timezone

from portal.celery import app
from settlements.operations import runs


@app.task
def nightly() -> None:
    runs.start_nightly_run(now=timezone.now())
