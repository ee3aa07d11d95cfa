"""Tell a full disk from other faults, and write files whole or not at all."""

import errno
import os
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from uuid import uuid4

from django.conf import settings
from django.core.cache import cache

FULL = "The disk is full."

# A write that failed gives its space back, so a disk that is too full to use seldom shows zero.
_LEAST_FREE_BYTES = 16 * 1024**2
_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_POSTGRESQL_DISK_FULL = "53100"
_REFUSAL_KEY = "disk-refusal"
_REFUSAL_SECONDS = 60


def is_full(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, came from a lack of room."""
    seen = set()
    while error and id(error) not in seen:
        if _says_full(error):
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


def has_room() -> bool:
    """Whether the folders that Tieline keeps its data in can take more."""
    folders = {settings.HOME, settings.UPLOADS}
    database = settings.DATABASES["default"]
    if database["ENGINE"].endswith("sqlite3"):
        folders.add(Path(database["NAME"]).parent)
    return all(_takes_more(folder) for folder in folders if folder.is_dir())


def note_refusal() -> None:
    """Note for a minute that a write found no room, so that ``/readyz`` can say so.

    It goes in the cache, as the full disk may be the database's own.
    """
    cache.set(_REFUSAL_KEY, uuid4().hex, _REFUSAL_SECONDS)


def last_refusal() -> str | None:
    """A value that differs for each refused write, or nothing after a minute without one."""
    refusal: str | None = cache.get(_REFUSAL_KEY)
    return refusal


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """A file that only its owner may read, and that takes its name once all of it is on disk."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}.", suffix=".partial")
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)  # A network disk may say only now that it has no room.
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _says_full(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in _NO_ROOM
    if isinstance(error, sqlite3.Error):
        # For a quota, or a file that it keeps beside the database, SQLite reports only a failure.
        name = getattr(error, "sqlite_errorname", "")
        is_vague = name.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN"))
        return name == "SQLITE_FULL" or (is_vague and (_file_sizes_are_limited() or not has_room()))
    return getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL


def _file_sizes_are_limited() -> bool:
    """As by ``ulimit -f``, which leaves room for every file but the largest."""
    if sys.platform == "win32":
        return False
    import resource  # Windows has no such module.

    soft_limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return soft_limit != resource.RLIM_INFINITY


def _takes_more(folder: Path) -> bool:
    try:
        if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
            return False
        # Only a write finds out about a quota, or a disk that has run out of inodes.
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"?")
    except OSError as error:
        return error.errno not in _NO_ROOM
    return True
