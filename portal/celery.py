"""The Celery app. It only delivers: the state of every job is in the database."""

import os

from celery import Celery, signals
from django.db import close_old_connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # They would import every page at each start.

app = Celery("tieline")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()


@signals.task_prerun.connect
def _check_connections(**kwargs: object) -> None:
    """As before each request: a connection that is old or has been dropped is made again."""
    close_old_connections()
