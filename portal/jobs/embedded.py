"""A real Celery worker and beat, in threads of this process."""

import threading

from celery.beat import EmbeddedService
from django.conf import settings

from portal.celery import app

_START_TIMEOUT = 30


def start_worker() -> None:
    """Start a worker that ends with the process. A job that it drops is recovered by its lease."""
    ready = threading.Event()
    worker = app.WorkController(
        pool_cls="solo",
        concurrency=1,
        ready_callback=lambda consumer: ready.set(),
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
        use_eventloop=False,
    )
    threading.Thread(target=worker.start, name="worker", daemon=True).start()
    if not ready.wait(_START_TIMEOUT):
        raise TimeoutError("The worker did not start.")


def start_beat() -> None:
    """Tick the schedule, first at once. What is due is in the database, so beat keeps no file."""
    EmbeddedService(app, thread=True, max_interval=5, scheduler_cls="celery.beat:Scheduler").start()
    for entry in settings.CELERY_BEAT_SCHEDULE.values():
        app.send_task(entry["task"])


def has_separate_worker() -> bool:
    """Whether another process is taking this installation's jobs."""
    if not settings.REDIS_URL:
        return False
    replies = app.control.inspect(timeout=1).active_queues() or {}
    names = {queue["name"] for queues in replies.values() for queue in queues}
    return settings.CELERY_TASK_DEFAULT_QUEUE in names


def check_broker() -> None:
    """Raise kombu's ``OperationalError`` if Redis does not answer."""
    with app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=1, interval_start=0.2)
