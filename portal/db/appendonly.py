"""Tables whose rows the database itself refuses to change or delete.

The triggers are lifted before every ``migrate`` and put back after it, so that a migration can
reshape these tables, and SQLite cannot lose a trigger when it rebuilds one.
"""

from collections.abc import Iterator
from typing import Any

from django.apps import AppConfig
from django.db import connections, models

_POSTGRESQL_FUNCTION = """
    CREATE OR REPLACE FUNCTION tieline_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only';
    END $$
"""


class AppendOnly(models.Model):
    """A model whose rows can be added, but never changed or deleted."""

    class Meta:
        abstract = True


def install_guards(app_config: AppConfig, using: str, **kwargs: Any) -> None:
    remove_guards(app_config, using)
    connection = connections[using]
    with connection.cursor() as cursor:
        for name, event, table in _guards(app_config, using):
            if connection.vendor == "postgresql":
                cursor.execute(_POSTGRESQL_FUNCTION)
                action = "EXECUTE FUNCTION tieline_append_only()"
            else:
                action = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
            cursor.execute(f"CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH ROW {action}")


def remove_guards(app_config: AppConfig, using: str, **kwargs: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        for name, _, table in _guards(app_config, using):
            where = f" ON {table}" if connection.vendor == "postgresql" else ""
            cursor.execute(f"DROP TRIGGER IF EXISTS {name}{where}")


def _guards(app_config: AppConfig, using: str) -> Iterator[tuple[str, str, str]]:
    """The name, the event and the table of each trigger that an app's existing tables need."""
    tables = {
        model._meta.db_table for model in app_config.get_models() if issubclass(model, AppendOnly)
    }
    if tables:
        for table in tables.intersection(connections[using].introspection.table_names()):
            yield f"{table}_no_update", "UPDATE", table
            yield f"{table}_no_delete", "DELETE", table
