"""Named locks that last as long as a transaction."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


@contextmanager
def exclusive(name: str) -> Iterator[None]:
    """A transaction that waits for any other of the same name."""
    with transaction.atomic():  # On SQLite this already takes the database's one write lock.
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [key(name)])
        yield


def key(name: str) -> int:
    return zlib.crc32(name.encode())
