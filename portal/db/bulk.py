"""Writes of many rows at once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

from django.db import DEFAULT_DB_ALIAS, connections, models


def insert(
    model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]], **shared: Any
) -> None:
    """Insert rows of values for the named fields. ``shared`` values go into every row.

    It makes no model instances: ``bulk_create`` is some 20 times slower.
    """
    insert_adapted(model, names, adapted(model, names, rows), **shared)


def adapted(
    model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]]
) -> Iterator[list[Any]]:
    """The rows as the database takes them. This is most of an insert's time, and needs no lock."""
    connection, fields = connections[DEFAULT_DB_ALIAS], _fields(model, names)
    for row in rows:
        pairs = zip(fields, row, strict=True)
        yield [field.get_db_prep_save(value, connection) for field, value in pairs]


def insert_adapted(
    model: type[models.Model], names: Sequence[str], rows: Iterable[list[Any]], **shared: Any
) -> None:
    connection, fields = connections[DEFAULT_DB_ALIAS], _fields(model, [*names, *shared])
    [ending] = adapted(model, list(shared), [list(shared.values())])
    whole_rows = (row + ending for row in rows)
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(quote(str(f.column)) for f in fields)})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in whole_rows:
                    copy.write_row(row)
        else:
            marks = ", ".join(["%s"] * len(fields))
            cursor.executemany(f"INSERT INTO {target} VALUES ({marks})", whole_rows)  # type: ignore[arg-type]


def upsert(rows: Sequence[models.Model], *, key: Sequence[str], values: Sequence[str]) -> None:
    """Insert a few instances of one model. Where the key exists, only set its ``values``."""
    if rows:
        type(rows[0])._default_manager.bulk_create(
            rows, update_conflicts=True, unique_fields=key, update_fields=values
        )


def _fields(model: type[models.Model], names: Sequence[str]) -> list[models.Field]:
    return [cast(models.Field, model._meta.get_field(name)) for name in names]
