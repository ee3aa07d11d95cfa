"""Waiting for a lock's holders must itself keep no lock."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, connections, transaction

from portal.db import locks
from tests.helpers.locks import paused_in

pytestmark = [
    pytest.mark.usefixtures("committed"),
    pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one lock."),
]


def holding(name):
    def hold(pause):
        with locks.exclusive(name):
            pause()

    return paused_in(hold)


def own_locks():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"
        )
        return len(cursor.fetchall())


def test_it_keeps_none_whether_it_ends_or_gives_up(settings):
    settings.BACKGROUND_WAIT = 0.3
    with holding("b"), locks.exclusive("own"):
        locks.wait_for_holders(["a", "own"])
        with pytest.raises(locks.BusyError):
            locks.wait_for_holders(["a", "b", "c"])
        assert (own_locks(), transaction.get_rollback()) == (1, False)


def test_it_waits_for_the_holder_and_holds_up_nobody_meanwhile():
    has_returned = threading.Event()

    def wait():
        try:
            locks.wait_for_holders(["a", "b", "c"])
            has_returned.set()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as thread:
        with holding("b"):
            waiting = thread.submit(wait)
            assert not has_returned.wait(0.5)
            with locks.exclusive("a", "c"):
                assert not has_returned.is_set()
        waiting.result(10)
