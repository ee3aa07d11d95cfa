"""Keep an empty, migrated SQLite database in pytest's cache, so that a run starts at once.

Django still runs ``migrate`` on the copy, which puts this checkout's views and triggers in place.
"""

import hashlib
import os
import sqlite3
from contextlib import closing
from shutil import copyfile

import pytest
from django.db import connection

from tests.helpers.machine import ROOT

# The files that decide what migrating an empty database gives.
_SOURCES = [
    "requirements.txt",
    "portal/settings/*.py",
    "portal/db/*.py",
    "portal/**/migrations/*.py",
    "settlements/migrations/*.py",
    "tagging/migrations/*.py",
]


@pytest.fixture(scope="session")
def saved_database(request, django_db_use_migrations):
    """Where the copy for this checkout's migrations belongs, or None if no copy may be used."""
    has_cache = hasattr(request.config, "cache")
    if connection.vendor == "sqlite" and django_db_use_migrations and has_cache:
        return request.config.cache.mkdir("migrated") / f"{_fingerprint()}.sqlite3"
    return None


@pytest.fixture(scope="session")
def django_db_keepdb(django_db_keepdb, django_db_modify_db_settings, saved_database):
    """Put the copy where the test database belongs, and have pytest-django keep it."""
    if saved_database and saved_database.exists():
        copyfile(saved_database, connection.settings_dict["TEST"]["NAME"])
        return True
    return django_db_keepdb


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker, saved_database):
    """Save a copy once pytest-django has migrated the database."""
    if saved_database and not saved_database.exists():
        # The other test process may be looking for it, so it gets its name only once it is whole.
        unfinished = saved_database.with_suffix(f".{os.getpid()}")
        with django_db_blocker.unblock(), closing(sqlite3.connect(unfinished)) as copy:
            connection.ensure_connection()
            connection.connection.backup(copy)
        unfinished.replace(saved_database)


def _fingerprint():
    digest = hashlib.sha256()
    for pattern in _SOURCES:
        for path in sorted(ROOT.glob(pattern)):
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]
