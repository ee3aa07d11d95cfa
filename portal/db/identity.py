"""What tells one installation's keys from another's, in a Redis that they share.

A URL cannot, as one database has many addresses and many databases have one name. Nor can an ID
in a table, which every restored copy would have too. So the database is asked which one it is.
"""

import hashlib
from functools import cache
from pathlib import Path

from django.conf import settings
from django.db import connection

# This tells apart two databases that happen to have the same number on different machines.
_FIRST_MIGRATED = "SELECT MIN(applied) FROM django_migrations"


@cache
def redis_prefix() -> str:
    """The start of each of this installation's keys in Redis."""
    name = settings.INSTALLATION or hashlib.sha256(repr(_marks()).encode()).hexdigest()[:16]
    return f"tieline-{name}:"


def _marks() -> list[object]:
    """Facts that stay the same for one database, and differ for a restored copy of it."""
    if connection.vendor != "postgresql":
        return [_ask(_FIRST_MIGRATED), Path(connection.settings_dict["NAME"]).stat().st_ino]
    number = _ask("SELECT oid FROM pg_database WHERE datname = current_database()")
    if _ask("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')"):
        return [_ask("SELECT system_identifier FROM pg_control_system()"), number]
    return [_ask(_FIRST_MIGRATED), number]


def _ask(sql: str) -> str:
    with connection.cursor() as cursor:
        cursor.execute(sql)
        [answer] = cursor.fetchone()
    return str(answer) if answer else ""
