"""A pooler may give each transaction another session, so no cursor can outlive its transaction.

Outside a transaction, ``QuerySet.iterator`` declares one that does. Django's remedy is to read the
whole result into memory, which an export of millions of lines cannot afford.
"""

from typing import Any

from django.db.backends.postgresql import base
from django.db.backends.utils import CursorWrapper


class DatabaseWrapper(base.DatabaseWrapper):
    """Behind a pooler, it gives each iterator a connection and a transaction of its own."""

    _is_pooled: bool | None = None

    def chunked_cursor(self) -> Any:
        if not (self.get_autocommit() and self.is_pooled()):
            return super().chunked_cursor()
        # On this connection, the transaction would swallow whatever is written between two rows.
        separate = self.copy()
        separate.inc_thread_sharing()  # Any thread may collect an abandoned iterator.
        separate.set_autocommit(False)
        return _CursorWithConnection(separate.chunked_cursor().cursor, separate)

    def is_pooled(self) -> bool:
        """Whether a pooler is in between, as one makes up the process ID that it gives."""
        if self._is_pooled is None:
            self.ensure_connection()
            with self.wrap_database_errors:
                [process] = self.connection.execute("SELECT pg_backend_pid()").fetchone()
            self._is_pooled = process != self.connection.info.backend_pid
        return self._is_pooled


class _CursorWithConnection(CursorWrapper):
    def close(self) -> None:
        try:
            with self.db.wrap_database_errors:
                self.cursor.close()
            self.db.rollback()  # The pooler would discard a session that is left in a transaction.
        finally:
            self.db.close()
