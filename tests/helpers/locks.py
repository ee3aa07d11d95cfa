"""Hold a lock on a second connection, so that a test can see who waits for it."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from django.db import connections

from portal.revisions import scopes


@contextmanager
def paused_in(work):
    """Run ``work(pause)`` in another thread, and keep it at its pause until this block ends."""
    has_paused, may_go_on, pauses = threading.Event(), threading.Event(), []

    def pause(*args):
        pauses.append(args)
        has_paused.set()
        may_go_on.wait(60)

    def run():
        try:
            work(pause)
        finally:
            has_paused.set()
            connections.close_all()

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run)
        has_paused.wait(60)
        try:
            assert pauses, running.result()
            yield
        finally:
            may_go_on.set()
        running.result()


def holding(scs):
    """Hold these SCs' locks in another thread for the length of a ``with`` block."""

    def hold(pause):
        with scopes.holding(scs):
            pause()

    return paused_in(hold)
