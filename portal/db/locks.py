"""Named locks that last as long as a transaction."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


@contextmanager
def exclusive(*names: str) -> Iterator[None]:
    """A transaction that waits for any other that has one of its names."""
    with transaction.atomic():  # On SQLite this already takes the database's one write lock.
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                in_order = sorted(map(key, names))  # So that no two can wait for each other.
                cursor.execute(
                    "SELECT pg_advisory_xact_lock(key) FROM unnest(%s::bigint[]) key", [in_order]
                )
        yield


def key(name: str) -> int:
    return zlib.crc32(name.encode())
