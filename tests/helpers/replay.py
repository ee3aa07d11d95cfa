"""Run a fixture's loads once in each process, and give later tests the rows that they stored.

Loading the cast's files takes far longer than most tests do. On SQLite, the rows are therefore
recorded the first time and inserted directly after that. On PostgreSQL every test runs the real
loads, so the suite also passes without this shortcut.
"""

import re
from dataclasses import dataclass
from functools import partial, wraps
from uuid import uuid4

from django.db import connection, transaction
from django.utils import timezone

from portal.revisions.models import Revision

# Django fills these itself, when it migrates or flushes the database.
_DJANGOS_TABLES = re.compile("django_migrations|django_content_type|auth_permission")

# The rows that a step added or changed, by table. The key holds the steps that came before it.
_recordings = {}


@dataclass
class _History:
    """The steps that have set up the current test's database."""

    steps: tuple = ()
    rows_written: int = 0  # SQLite's own count, as it stood after the last step.

    def accounts_for_every_row(self):
        """A recording is no use once something else has written to the database."""
        if self.steps:
            return connection.connection.total_changes == self.rows_written
        with connection.cursor() as cursor:
            cursor.execute(" UNION ALL ".join(f"SELECT 1 FROM {table}" for table in _tables()))
            return cursor.fetchone() is None


_history = _History()


def start_test():
    _history.steps = ()


def replayed(step):
    """Decorate a fixture, or a part of one, that returns nothing and only stores rows.

    It must store the same rows whatever its arguments are, because they are not compared.
    """

    @wraps(step)
    def run_or_replay(*args, **kwargs):
        run = partial(step, *args, **kwargs)
        if connection.vendor != "sqlite" or not _history.accounts_for_every_row():
            run()
            return
        _history.steps += ((step, timezone.now()),)
        if _history.steps in _recordings:
            _insert(_recordings[_history.steps])
        else:
            _recordings[_history.steps] = _record(run)
        _history.rows_written = connection.connection.total_changes

    return run_or_replay


def _tables():
    return sorted(
        table
        for table in connection.introspection.django_table_names(include_views=False)
        if not _DJANGOS_TABLES.fullmatch(table)
    )


def _stored_rows():
    """Each table's rows by their row IDs, with every value exactly as SQLite holds it."""
    tables = {}
    with connection.cursor() as cursor:
        for table in _tables():
            cursor.execute(f"SELECT name FROM pragma_table_info('{table}')")
            columns = [name for (name,) in cursor.fetchall()]
            # The plus sign changes no value, but it stops Python from converting dates.
            selected = ", ".join(f'+"{column}"' for column in columns)
            cursor.execute(f"SELECT rowid, {selected} FROM {table}")
            tables[table] = {
                row_id: dict(zip(columns, values, strict=True))
                for row_id, *values in cursor.fetchall()
            }
    return tables


def _record(step):
    before = _stored_rows()
    step()
    recording = {}
    for table, rows in _stored_rows().items():
        assert before[table].keys() <= rows.keys(), f"Deleting from {table} cannot be replayed."
        if written := [row for row_id, row in rows.items() if row != before[table].get(row_id)]:
            recording[table] = written
    return recording


def _insert(recording):
    with transaction.atomic(), connection.cursor() as cursor:
        for table, rows in recording.items():
            if table == Revision._meta.db_table:
                # The process's caches are keyed by these tokens, so each test needs its own.
                rows = [row | {"token": uuid4().hex} for row in rows]
            columns = ", ".join(f'"{column}"' for column in rows[0])
            marks = ", ".join("%s" for _ in rows[0])
            cursor.executemany(
                f"INSERT OR REPLACE INTO {table} ({columns}) VALUES ({marks})",
                [list(row.values()) for row in rows],
            )
