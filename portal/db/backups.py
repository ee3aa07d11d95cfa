"""A backup is a zip that either database can restore: a JSON line for each row, and the uploads."""

import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from typing import IO, Any

from django.apps import apps
from django.apps.registry import Apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Field, Model
from django.utils.duration import duration_string

from portal import disk
from portal.db import bulk

_FORMAT = 1
_MANIFEST = "manifest.json"
_REMADE = {"auth", "contenttypes", "sessions"}  # Migrating makes these, or signing in does.


def back_up(file: IO[bytes]) -> int:
    """Write one consistent view of the data, while the portal runs. Returns the number of rows."""
    count = 0
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with _snapshot():
            applied = sorted(MigrationExecutor(connection).loader.applied_migrations)
            archive.writestr(_MANIFEST, json.dumps({"format": _FORMAT, "migrations": applied}))
            for model in _models(apps):
                count += _write_table(model, archive)
        for upload in settings.UPLOADS.glob("*"):
            with suppress(FileNotFoundError):  # It has been pruned since the folder was listed.
                archive.write(upload, f"uploads/{upload.name}")
    return count


def restore(path: Path) -> None:
    """Fill an empty database as the backup's release had it, and then migrate it to this one."""
    try:
        with zipfile.ZipFile(path) as archive:
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            backup_apps = _migrate_to(json.loads(archive.read(_MANIFEST)))
            with _uploads_restored(archive), transaction.atomic():
                for model in _models(backup_apps):
                    _fill(model, archive)
                for sql in connection.ops.sequence_reset_sql(no_style(), _models(backup_apps)):
                    connection.cursor().execute(sql)
    except (zipfile.BadZipFile, zlib.error, KeyError, json.JSONDecodeError) as error:
        raise ValidationError(f"{path} is not a whole Tieline backup: {error}") from error
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


@contextmanager
def _snapshot() -> Iterator[None]:
    """A transaction that sees the data as it stood at its first read, and holds up no writer."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic():
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield
    else:
        connection.cursor().execute("BEGIN DEFERRED")  # Django's own would take the write lock.
        try:
            yield
        finally:
            connection.cursor().execute("ROLLBACK")


def _write_table(model: type[Model], archive: zipfile.ZipFile) -> int:
    """Write a line of the fields' names, and then a line for each row. Returns how many rows."""
    names = [field.attname for field in model._meta.concrete_fields]
    count = 0
    with archive.open(f"{model._meta.db_table}.jsonl", "w", force_zip64=True) as table:
        table.write(_line(names))
        for row in model._base_manager.values_list(*names).iterator(500):
            table.write(_line(row))
            count += 1
    return count


def _migrate_to(manifest: dict[str, Any]) -> Apps:
    """Migrate an empty database to where the backup's was, and return its models as of then."""
    executor = MigrationExecutor(connection)
    wanted = {(app, name) for app, name in manifest["migrations"]}
    if manifest["format"] != _FORMAT or not wanted <= executor.loader.graph.nodes.keys():
        raise ValidationError("This backup is from a later release. Upgrade Tieline first.")
    applied = set(executor.loader.applied_migrations)
    present_apps = executor.loader.project_state(sorted(applied)).apps
    if applied - wanted or any(model._base_manager.exists() for model in _models(present_apps)):
        raise ValidationError("This database is in use. Restore into a new, empty one.")
    nodes = executor.loader.graph.node_map
    latest_of_each_app = [
        key for key in wanted if not any(child.key in wanted for child in nodes[key].children)
    ]
    backup_apps: Apps = executor.migrate(sorted(set(latest_of_each_app) - applied)).apps
    return backup_apps


def _fill(model: type[Model], archive: zipfile.ZipFile) -> None:
    with archive.open(f"{model._meta.db_table}.jsonl") as table:
        names = json.loads(table.readline())
        by_name = {field.attname: field for field in model._meta.concrete_fields}
        fields = [by_name[name] for name in names]
        rows = (_read_row(line, fields) for line in table)
        bulk.insert(model, [field.name for field in fields], rows)


def _read_row(line: bytes, fields: list[Field]) -> list[Any]:
    pairs = zip(fields, json.loads(line), strict=True)
    return [None if value is None else field.to_python(value) for field, value in pairs]


@contextmanager
def _uploads_restored(archive: zipfile.ZipFile) -> Iterator[None]:
    """Copy the backup's uploads into the folder, and remove the new ones if the block fails.

    Those that were there before are left, as an earlier database may still need them.
    """
    settings.UPLOADS.mkdir(mode=0o700, exist_ok=True)
    with ExitStack() as undo:
        for name in archive.namelist():
            if match := re.fullmatch("uploads/([0-9a-f]{32})", name):
                path = settings.UPLOADS / match[1]
                if not path.exists():
                    undo.callback(path.unlink, missing_ok=True)
                with archive.open(name) as source, disk.whole_file(path) as target:
                    shutil.copyfileobj(source, target)
        yield
        undo.pop_all()


def _models(registry: Apps) -> list[type[Model]]:
    """The models whose tables a backup holds."""
    every = registry.get_models(include_auto_created=True)
    tables = [model for model in every if model._meta.managed and not model._meta.proxy]
    return [model for model in tables if model._meta.app_label not in _REMADE]


def _line(values: object) -> bytes:
    return json.dumps(values, default=_text).encode() + b"\n"


def _text(value: object) -> str:
    """Unlike Django's encoder, this keeps microseconds."""
    if isinstance(value, timedelta):
        return duration_string(value)
    return value.isoformat() if isinstance(value, date) else str(value)
