"""Tieline behind a real pgbouncer, which hands each transaction to the next session in turn."""

import csv
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
import pytest

from benchmarks.installation import sign_in
from tests import cast
from tests.cast import award
from tests.installed.conftest import POSTGRESQL, clocked, load
from tests.installed.servers import free_port, program, running, unprivileged

pytestmark = pytest.mark.skipif(not POSTGRESQL, reason="pgbouncer needs DATABASE_URL.")

PASSWORD = "$a/b@c:d#e?f%41 +'"
POOL = 3
LOCKS = """
    SELECT count(*) FROM pg_locks JOIN pg_database ON database = pg_database.oid
    WHERE locktype = 'advisory' AND datname = current_database()
"""


@contextmanager
def pgbouncer(direct):
    """Gives the pool's URL, without its password."""
    with psycopg.connect(direct, autocommit=True) as connection:
        info = connection.info
        # Django then sets each connection's zone, which the pool must carry between sessions.
        connection.execute(f"ALTER DATABASE {info.dbname} SET timezone = 'Asia/Tokyo'")
        target = f"host={info.host} port={info.port} dbname={info.dbname} user={info.user}"
        target += f" password='{info.password}'" if info.password else ""
    with ExitStack() as stack:
        folder, port = Path(tempfile.mkdtemp(prefix="pgbouncer-")), free_port()
        stack.callback(shutil.rmtree, folder)
        (folder / "users").write_text(f'"tieline" "{PASSWORD}"\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\ntieline = {target}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {folder / 'users'}\n"
            f"pool_mode = transaction\ndefault_pool_size = {POOL}\nserver_round_robin = 1\n"
            "query_wait_timeout = 20\n"
        )
        if owner := unprivileged().get("user"):
            for path in (folder, *folder.iterdir()):
                shutil.chown(path, owner)
        command = [program("pgbouncer"), folder / "pgbouncer.ini"]
        stack.enter_context(running(command, port, folder / "log", **unprivileged()))
        yield f"postgresql://tieline@127.0.0.1:{port}/tieline"


@contextmanager
def every_session(url):
    """Each has a transaction open, so the pool must give it a session of its own."""
    with ExitStack() as stack:
        sessions = [
            stack.enter_context(psycopg.connect(url, password=PASSWORD)) for _ in range(POOL)
        ]
        for session in sessions:
            session.execute("SELECT 1")
        yield sessions


@pytest.fixture(scope="module")
def site():
    """More processes than the pool has sessions find an empty database, all at once."""
    with clocked() as made, pgbouncer(made.environment["DATABASE_URL"]) as url:
        with every_session(url):
            made.environment |= {"DATABASE_URL": url, "PGPASSWORD": PASSWORD}
        starts = [
            made.start("add_user", f"{number}@example.com", "--role", "admin")
            for number in range(POOL + 1)
        ]
        for start in starts:
            assert start.wait(120) == 0, made.output(start)
        yield made


def assert_nothing_is_left_in_the_sessions(site):
    with every_session(site.environment["DATABASE_URL"]) as sessions:
        for session in sessions:
            for sql in (
                LOCKS,
                "SELECT count(*) FROM pg_cursors WHERE is_holdable",
                "SELECT count(*) FROM pg_prepared_statements",
                "SELECT count(*) FROM pg_settings WHERE source = 'session' AND name LIKE '%timeout'",
            ):
                assert session.execute(sql).fetchone() == (0,), sql


def test_migrating_leaves_no_lock_behind(site):
    assert_nothing_is_left_in_the_sessions(site)


def test_a_day_is_loaded_settled_exported_and_backed_up(site):
    awards = [award(hour_ending=hour, hasp_mw=120) for hour in range(1, 25)]
    load(site, awards=awards, prices=cast.prices(), **cast.REFERENCE)
    site.run("settle", "--from", cast.DAY)
    site.run("backup", site.folder / "backup.zip")
    password, _ = site.add_user("reader@example.com", "admin")
    client = sign_in(site.serve(), "reader@example.com", password)

    query = {"from": str(cast.DAY), "to": str(cast.DAY), "export": "csv"}
    for _ in range(POOL + 1):  # If an export kept its session, the last would find none.
        answer = client.get("/charges/lines/", params=query)
        assert len(list(csv.DictReader(answer.text.splitlines()))) == 24 * 4
    site.stop(site.processes[-1])
    assert_nothing_is_left_in_the_sessions(site)


def test_rows_are_read_in_chunks_while_other_writes_commit(site):
    script = """
from django.db import connection
from portal.accounts.models import User
assert connection.is_pooled()
for user in User.objects.filter(email__regex="^[0-9]@").iterator(1):
    User.objects.filter(pk=user.pk).update(is_active=False)
    assert connection.connection.info.transaction_status.name == "IDLE"
for _ in range(5):
    next(User.objects.iterator(1))
print(User.objects.filter(is_active=False).count())
"""
    done = site.run("shell", "--no-imports", "-c", script)
    assert (done.stdout, done.stderr) == (f"{POOL + 1}\n", "")
    assert_nothing_is_left_in_the_sessions(site)
