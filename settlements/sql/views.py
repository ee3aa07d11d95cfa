"""Keep the database's views as this release defines them."""

import hashlib
from typing import Any

from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper

from settlements.sql import definitions
from settlements.sql.dialects import DIALECTS


def install() -> None:
    """Create or update the views.

    A view that is already right is left alone, as replacing it would wait for its readers.
    """
    with connection.cursor() as cursor:
        for name, query in definitions.views(DIALECTS[connection.vendor]).items():
            if connection.vendor == "postgresql":
                _install_on_postgresql(cursor, name, query)
            else:
                _install_on_sqlite(cursor, name, query)


def drop_before_migrating(**kwargs: Any) -> None:
    """SQLite alters a table by making it again, which it refuses to do under a view.

    PostgreSQL's views stay, because dropping one would lose its grants.
    """
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            for name in definitions.views(DIALECTS["sqlite"]):
                cursor.execute(f"DROP VIEW IF EXISTS {name}")


def _install_on_postgresql(cursor: CursorWrapper, name: str, query: str) -> None:
    """PostgreSQL rewords a view's query, so a comment on the view says which one it has."""
    comment = f"Tieline, definition {hashlib.sha256(query.encode()).hexdigest()[:16]}"
    cursor.execute("SELECT obj_description(to_regclass(%s), 'pg_class')", [name])
    if cursor.fetchone() != (comment,):
        with transaction.atomic():
            cursor.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
            cursor.execute(f"COMMENT ON VIEW {name} IS '{comment}'")


def _install_on_sqlite(cursor: CursorWrapper, name: str, query: str) -> None:
    statement = f"CREATE VIEW {name} AS {query.strip()}"
    cursor.execute("SELECT sql FROM sqlite_master WHERE name = %s", [name])
    if cursor.fetchone() != (statement,):
        with transaction.atomic():
            cursor.execute(f"DROP VIEW IF EXISTS {name}")
            cursor.execute(statement)
