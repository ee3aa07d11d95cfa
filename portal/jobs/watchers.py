"""Work that cannot wait for a queue, and so is looked for several times a second.

Every `serve` and `worker` starts the watchers. Each runs in one process, and the others stand by.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.db import close_old_connections
from django.utils.module_loading import import_string
from filelock import FileLock

from portal import disk

_SECONDS_BETWEEN_TICKS = 0.1
_SECONDS_AFTER_A_FAULT = 5

logger = logging.getLogger(__name__)


def start() -> None:
    """Start each of ``TIELINE_WATCHERS``, which are classes with a ``tick`` method."""
    for name in settings.TIELINE_WATCHERS:
        watcher_class = import_string(name)
        start_one(name, watcher_class().tick)


def start_one(name: str, tick: Callable[[], object]) -> None:
    threading.Thread(target=_watch, args=[name, tick], name=name, daemon=True).start()


def _watch(name: str, tick: Callable[[], object]) -> None:
    """Wait for the watcher's file lock, and then tick for as long as the process lives."""
    with FileLock(settings.HOME / f"{name}.lock").acquire(poll_interval=_SECONDS_BETWEEN_TICKS):
        while True:
            try:
                tick()
                time.sleep(_SECONDS_BETWEEN_TICKS)
            except Exception as error:
                if disk.is_full(error):
                    logger.error("%s %s will try again", disk.FULL, name)
                else:
                    logger.exception("%s failed, and will try again", name)
                with suppress(Exception):
                    close_old_connections()  # The fault may have been the connection's.
                time.sleep(_SECONDS_AFTER_A_FAULT)
