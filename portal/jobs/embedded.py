"""A real Celery worker and beat, in threads of this process."""

import threading
from typing import Any

from celery import signals
from celery.beat import EmbeddedService
from django.conf import settings

from portal.celery import app

_TIMEOUT = 30
_busy = threading.Lock()


def start_worker() -> None:
    """Start a worker that ends with the process. A job that it drops is recovered by its lease."""
    ready = threading.Event()
    signals.task_prerun.connect(_begin_task)
    signals.task_postrun.connect(_end_task)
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
    if not ready.wait(_TIMEOUT):
        raise TimeoutError("The worker did not start.")


def stop_worker() -> None:
    """Let the task in hand finish, and start no other."""
    _busy.acquire(timeout=_TIMEOUT)


def _begin_task(**kwargs: Any) -> None:
    _busy.acquire()


def _end_task(**kwargs: Any) -> None:
    _busy.release()


def ensure_worker() -> None:
    """Start a worker here, unless another process is taking this installation's jobs."""
    check_broker()
    if settings.REDIS_URL:
        workers: dict[str, Any] = {
            "pattern": f"{settings.CELERY_TASK_DEFAULT_QUEUE}-*",
            "matcher": "glob",
        }
        if app.control.broadcast("ping", reply=True, timeout=0.5, limit=1, **workers):
            return
    start_worker()


def start_beat() -> None:
    """Tick the schedule, first at once. What is due is in the database, so beat keeps no file."""
    beat: Any = EmbeddedService(
        app, thread=True, max_interval=5, scheduler_cls="celery.beat:Scheduler"
    )
    beat.start()
    for task in settings.CELERY_BEAT_SCHEDULE:
        app.send_task(task)


def check_broker() -> None:
    """Raise kombu's ``OperationalError`` if Redis does not answer."""
    with app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=1, interval_start=0)
