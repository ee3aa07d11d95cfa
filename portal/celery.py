"""The Celery app. It only delivers: the state of every job is in the database."""

import logging
import os
from typing import Any

from celery import Celery, Task, signals
from django.conf import settings
from django.db import close_old_connections

from portal import disk
from portal.db import identity

# Celery lets these outrank its settings. One that was meant for another program would send jobs,
# even the demo's, to that program's broker.
for _name in [name for name in os.environ if name.startswith("CELERY_")]:
    del os.environ[_name]
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
os.environ["CELERY_SKIP_CHECKS"] = "1"  # They would import every page at each start.

logger = logging.getLogger(__name__)


class App(Celery):
    """It keeps to this installation's keys, so that several can share a Redis."""

    def connection_for_read(self, url: str | None = None, **kwargs: Any) -> Any:
        return super().connection_for_read(url, **_with_prefix(kwargs))

    def connection_for_write(self, url: str | None = None, **kwargs: Any) -> Any:
        return super().connection_for_write(url, **_with_prefix(kwargs))


class DiskAwareTask(Task):
    """A full disk gets one line in the log. What was not stored is still due, and is sent again."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().__call__(*args, **kwargs)
        except Exception as error:
            if not disk.is_full(error):
                raise
            disk.note_refusal()
            logger.error("%s %s will be tried again.", disk.FULL, self.name)
            return None


def _with_prefix(arguments: dict[str, Any]) -> dict[str, Any]:
    if not settings.CELERY_BROKER_URL.startswith("redis"):
        return arguments
    options = arguments.get("transport_options") or {}
    prefixed = options | {"global_keyprefix": identity.redis_prefix()}
    return arguments | {"transport_options": prefixed}


app = App("tieline", task_cls=DiskAwareTask)
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()


@signals.task_prerun.connect
def _check_connections(**kwargs: object) -> None:
    """As before each request: a connection that is old or has been dropped is made again."""
    close_old_connections()
