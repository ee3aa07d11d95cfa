"""Named locks that last as long as a transaction. Every wait for one has a time limit.

SQLite has one write lock for the whole database, which any transaction takes. There, the names
make no difference, and only the time limit applies.
"""

import threading
import time
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import OperationalError, connection, transaction

# PostgreSQL queues newcomers behind a waiter. So a waiter lets go this often, and they pass it.
_TRY_SECONDS = 0.2
# A request that has waited this long needs a seat, so that waiters cannot fill every web thread.
_STANDING_SECONDS = 2
_seats = threading.BoundedSemaphore(settings.WEB_THREADS * 3 // 4)
_is_request: ContextVar[bool] = ContextVar("is_request", default=False)


class BusyError(ValidationError):
    """A wait has passed its limit. It is a refusal like any other, so a form keeps its values."""

    def __init__(self) -> None:
        super().__init__(
            "Tieline is busy storing another change to the same data, so nothing was stored. "
            "Try again in a moment."
        )


@dataclass(frozen=True)
class _Wanted:
    exclusive: Collection[str]
    shared: Collection[str]


@contextmanager
def exclusive(*names: str, shared: Collection[str] = ()) -> Iterator[None]:
    """A transaction that waits for any other that has one of its names.

    Any number of transactions can have a ``shared`` name, while none has it exclusively.
    """
    with ExitStack() as stack:
        _keep_trying(partial(_begin, stack, _Wanted(names, shared)))
        yield


def wait_for_holders(names: Iterable[str]) -> None:
    """Return once each transaction that has one of these names exclusively has ended."""
    if connection.vendor == "postgresql":
        sql = (
            "SELECT key FROM unnest(%s::bigint[]) key "
            "WHERE NOT pg_try_advisory_xact_lock_shared(key)"
        )
        with _undone(), connection.cursor() as cursor:
            cursor.execute(sql, [list(map(key, names))])
            held = [number for [number] in cursor.fetchall()]
        _keep_trying(partial(_outwait, held))


@contextmanager
def as_request() -> Iterator[None]:
    """A person is waiting, so waits in here have the shorter limit."""
    token = _is_request.set(True)
    try:
        with _sqlite_waits(_limit()):
            yield
    finally:
        _is_request.reset(token)


def is_timeout(error: BaseException) -> bool:
    """Whether the database gave up waiting for a lock."""
    if not isinstance(error, OperationalError):
        return False
    is_postgresql = getattr(error.__cause__, "sqlstate", "") == "55P03"
    return is_postgresql or "database is locked" in str(error)


def key(name: str) -> int:
    """The number by which PostgreSQL knows a named lock."""
    return zlib.crc32(name.encode())


def _limit() -> float:
    seconds: float = settings.REQUEST_WAIT if _is_request.get() else settings.BACKGROUND_WAIT
    return seconds


def _keep_trying(attempt: Callable[[], None]) -> None:
    """Repeat an attempt that times out on a lock, and raise ``BusyError`` at the time limit."""
    started = time.monotonic()
    is_seated = False
    with ExitStack() as on_leaving:
        while True:
            try:
                return attempt()
            except OperationalError as error:
                if not is_timeout(error):
                    raise
                waited = time.monotonic() - started
                if waited >= _limit():
                    raise BusyError from error
                needs_seat = _is_request.get() and waited >= _STANDING_SECONDS
                if needs_seat and not is_seated:
                    if not _seats.acquire(blocking=False):
                        raise BusyError from error
                    is_seated = True
                    on_leaving.callback(_seats.release)


def _begin(stack: ExitStack, wanted: _Wanted) -> None:
    """Open a transaction with every lock, and leave it on the stack. Or else take none."""
    with ExitStack() as attempt:
        with _sqlite_waits(_TRY_SECONDS):
            attempt.enter_context(transaction.atomic())
        if connection.vendor == "postgresql":
            # All take them in one order, so that no two can wait for each other.
            is_shared = {key(name): True for name in wanted.shared}
            is_shared |= {key(name): False for name in wanted.exclusive}
            keys = sorted(is_shared)
            sql = (
                "SELECT CASE WHEN is_shared THEN pg_advisory_xact_lock_shared(key) "
                "ELSE pg_advisory_xact_lock(key) END "
                "FROM unnest(%s::bigint[], %s::boolean[]) AS wanted(key, is_shared)"
            )
            _briefly(sql, [keys, [is_shared[number] for number in keys]])
        stack.enter_context(attempt.pop_all())


def _outwait(held: list[int]) -> None:
    """Wait until each lock is free. It holds one at a time and briefly, so it delays nobody."""
    while held:
        with _undone():
            _briefly("SELECT pg_advisory_xact_lock_shared(%s)", [held[-1]])
        held.pop()


@contextmanager
def _undone() -> Iterator[None]:
    """Rolling back lets go of the locks taken in here, even inside a longer transaction.

    A session's lock would outlive a statement that timed out, and a pooler would hand it on.
    """
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def _briefly(sql: str, parameters: list[int | list[int] | list[bool]]) -> None:
    """Run a statement that may wait for one try. The rest of its transaction has the full limit."""
    with connection.cursor() as cursor:
        set_limit = "SELECT set_config('lock_timeout', %s, true)"
        cursor.execute(set_limit, [f"{_TRY_SECONDS}s"])
        cursor.execute(sql, parameters)
        cursor.execute(set_limit, [f"{_limit()}s"])


@contextmanager
def _sqlite_waits(seconds: float) -> Iterator[None]:
    """Within the block, SQLite waits this long for its write lock."""
    if connection.vendor != "sqlite":
        yield
        return
    connection.ensure_connection()
    sqlite = connection.connection
    [usual] = sqlite.execute("PRAGMA busy_timeout").fetchone()
    sqlite.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")
    try:
        yield
    finally:
        if connection.connection is sqlite:
            sqlite.execute(f"PRAGMA busy_timeout = {usual}")
