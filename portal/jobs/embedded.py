"""Real Celery workers and a beat, in threads of this process."""

import threading
from contextlib import suppress
from typing import Any

from celery import Celery, signals
from celery.beat import EmbeddedService
from django.conf import settings
from kombu.exceptions import OperationalError as BrokerError

from portal import outages
from portal.celery import App, app
from portal.jobs.lanes import Lane

_TIMEOUT = 30
# A channel that does not answer must not hold up another SC's pager.
_CHANNEL_THREADS = 4


class _TasksInHand:
    """Counts the tasks that are running, so that the process can let them finish."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._count = 0
        self._is_stopping = False

    def begin(self, **kwargs: Any) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._is_stopping)
            self._count += 1

    def end(self, **kwargs: Any) -> None:
        with self._changed:
            self._count -= 1
            self._changed.notify_all()

    def finish(self) -> None:
        with self._changed:
            self._is_stopping = True
            self._changed.wait_for(lambda: self._count == 0, _TIMEOUT)


_in_hand = _TasksInHand()


def start_worker() -> None:
    """Start a worker that ends with the process. A job that it drops is recovered by its lease."""
    _start(app)


def start_lanes() -> None:
    """Start a worker for each lane, so that a run, an import or a fetch delays no warning."""
    app.loader.import_default_modules()
    for lane, queue in settings.QUEUES.items():
        # Celery keeps a worker's choice of queues on its app, so each needs an app of its own.
        own = App(app.main, set_as_current=False, fixups=[])
        own.config_from_object("django.conf:settings", namespace="CELERY")
        own.conf.worker_enable_remote_control = False
        for _ in range(_CHANNEL_THREADS if lane is Lane.CHANNELS else 1):
            _start(own, queues=[queue], prefetch_multiplier=1 if lane is Lane.CHANNELS else None)


def stop_worker() -> None:
    """Let the tasks in hand finish, and start no other."""
    _in_hand.finish()


def _start(celery: Celery, **options: Any) -> None:
    ready = threading.Event()
    signals.task_prerun.connect(_in_hand.begin)
    signals.task_postrun.connect(_in_hand.end)
    worker = celery.WorkController(
        pool_cls="solo",
        concurrency=1,
        ready_callback=lambda consumer: ready.set(),
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
        use_eventloop=False,
        **options,
    )
    threading.Thread(target=worker.start, name="worker", daemon=True).start()
    if not ready.wait(_TIMEOUT):
        check_broker()  # It is the likely cause, and has the better message.
        raise TimeoutError("The worker did not start.")


def ensure_worker() -> None:
    """Start a worker here, unless another process is taking this installation's jobs."""
    check_broker()
    if settings.REDIS_URL:
        workers: dict[str, Any] = {
            "pattern": f"{settings.CELERY_TASK_DEFAULT_QUEUE}-*",
            "matcher": "glob",
        }
        with outages.redis.attempt():
            if app.control.broadcast("ping", reply=True, timeout=0.5, limit=1, **workers):
                return
    start_worker()


def start_beat() -> None:
    """Tick the schedule, first at once. What is due is in the database, so beat keeps no file."""
    beat: Any = EmbeddedService(
        app, thread=True, max_interval=5, scheduler_cls="celery.beat:Scheduler"
    )
    beat.start()
    with suppress(BrokerError), outages.redis.attempt():
        for task in settings.CELERY_BEAT_SCHEDULE:
            app.send_task(task)


def check_broker() -> None:
    """Raise kombu's ``OperationalError`` if Redis does not answer."""
    with outages.redis.attempt(), app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
