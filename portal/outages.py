"""A Redis that is frozen costs one timeout now and then, and not one for each call."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.conf import settings
from kombu.exceptions import OperationalError as BrokerError

# After a failure, Redis is left alone for this many times as long as the failure took. So one that
# refuses at once is tried again at once, and one that is frozen takes a sixth of one thread's time.
_REST = 5

logger = logging.getLogger(__name__)


def _client_error() -> type[Exception]:
    """Importing the Redis client is slow, and an installation with no Redis never needs it."""
    from redis.exceptions import RedisError

    return RedisError


class Breaker:
    """A circuit breaker: after a slow failure, calls fail at once until it is time to try one."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._fault: str | None = None
        self._rests_until = 0.0
        self._last_wait = 0.0

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Guard a call to Redis. Whichever client fails, the caller gets a ``BrokerError``."""
        started = self._take_turn()
        try:
            yield
        except (BrokerError, _client_error()) as error:
            self._note_failure(error, started=started)
            raise BrokerError(str(error)) from error
        self._fault = None

    def _take_turn(self) -> float:
        with self._lock:
            now = self._clock()
            if self._fault is not None:
                if now < self._rests_until:
                    raise BrokerError(self._fault)
                # This call finds out whether Redis is back, and the others need not wait with it.
                self._rests_until = now + _REST * self._last_wait
            return now

    def _note_failure(self, error: Exception, *, started: float) -> None:
        with self._lock:
            if self._fault is None:
                logger.warning("Redis does not answer. Jobs will wait for it. %s", error)
            self._fault = str(error)
            now = self._clock()
            # A long batch of sends may have gone well until its last one.
            self._last_wait = min(now - started, settings.REDIS_TIMEOUT)
            self._rests_until = now + _REST * self._last_wait


# The cache and the broker are one server, so what one finds out spares the other.
redis = Breaker()
