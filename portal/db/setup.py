"""Bring the database up to date on first use."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count

from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.executor import MigrationExecutor
from django.dispatch import Signal
from filelock import FileLock

from portal.db import locks

logger = logging.getLogger(__name__)

_TRY_SECONDS = 0.1
_QUIET_TRIES = 100

# Sent by each command once the database is migrated, for an upgrade's work beyond its tables.
started = Signal()


def migrate_if_needed() -> None:
    with _one_process_at_a_time():
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        started.send(None)


@contextmanager
def _one_process_at_a_time() -> Iterator[None]:
    if connection.vendor != "postgresql":
        with FileLock(settings.HOME / "migrate.lock"):
            yield
        return
    # Behind a pooler, only a transaction's lock is sure to be let go. Migrations commit as they
    # go, so that transaction needs a connection of its own.
    with closing(connection.copy()) as holder:
        holder.set_autocommit(False)
        _wait_for_lock(holder)
        try:
            yield
        finally:
            with suppress(DatabaseError):  # If the connection is lost, so is the lock.
                holder.rollback()


def _wait_for_lock(holder: BaseDatabaseWrapper) -> None:
    """It lets go between tries, or waiters could fill a pool that the migration itself needs."""
    sql = (
        "SELECT pg_try_advisory_xact_lock(%s), "
        "set_config('idle_in_transaction_session_timeout', '0', true)"
    )
    for tries in count(1):
        with holder.cursor() as cursor:
            cursor.execute(sql, [locks.key("migrate")])
            is_ours, _ = cursor.fetchone()
        if is_ours:
            return
        holder.rollback()
        if tries == _QUIET_TRIES:
            logger.warning("Waiting for another process to bring the database up to date.")
        time.sleep(_TRY_SECONDS)
