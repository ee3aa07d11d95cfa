"""Real PostgreSQL, Redis and workers. Every fault must end with the statements of a clean run.

Each test has its own database and its own Redis. It locks the table of ledgers, so that the fault
strikes while a worker is in the middle of writing a statement.
"""

import signal
from contextlib import contextmanager
from datetime import timedelta
from urllib.parse import urlsplit

import httpx
import psycopg
import pytest

from benchmarks import market
from benchmarks.installation import wait_until
from tests import cast
from tests.installed.conftest import POSTGRESQL, clocked, is_idle, load_market
from tests.installed.redis_server import Redis

pytestmark = [
    pytest.mark.faults,
    pytest.mark.skipif(not POSTGRESQL, reason="Fault tests need DATABASE_URL and redis-server."),
]

DAYS = [cast.DAY - timedelta(2), cast.DAY - timedelta(1)]
RANGE = ("--from", DAYS[0], "--to", DAYS[1])
SIZE = {"scs": 14, "ids_each": 2}  # Enough that some SCs, such as SC001, share a job.
RESULTS = """
    SELECT s.sc_id, s.trade_date, s.digests, s.charge_amount,
        (SELECT string_agg(slots, '' ORDER BY id) FROM settlements_ledger WHERE statement_id = s.id),
        (SELECT amount FROM settlements_share p JOIN settlements_allocation a ON a.id = allocation_id
            WHERE p.sc_id = s.sc_id AND a.first_date = s.trade_date AND a.rules = s.rules)
    FROM (SELECT * FROM settlements_statement WHERE rules = 'proposal-2018') s
"""


@pytest.fixture
def broker(tmp_path):
    with Redis(tmp_path) as server:
        yield server


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """A backup of the loaded market, and what a run with no fault makes of it."""
    folder = tmp_path_factory.mktemp("market")
    with clocked(redis="") as site:
        load_market(site, DAYS, **SIZE)
        site.run("backup", folder / "loaded.zip")
        site.run("settle", *RANGE)
        return folder, results(site)


@pytest.fixture
def site(clean, broker):
    with clocked(redis=broker.url, TIELINE_JOB_PATIENCE="1") as made:
        made.run("restore", clean[0] / "loaded.zip")
        yield made


def results(site, which=""):
    return site.query(f"{RESULTS} {which} ORDER BY 1, 2")


def blocked(site):
    return site.query(
        "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation'"
    )


@contextmanager
def in_mid_run(site):
    with psycopg.connect(site.environment["DATABASE_URL"]) as holder:
        holder.execute("LOCK settlements_ledger IN SHARE MODE")
        settle = site.start("settle", *RANGE)
        wait_until(lambda: blocked(site))
        yield settle


def test_a_worker_is_killed(site, clean):
    worker = site.worker()
    with in_mid_run(site) as settle:
        site.stop(worker)
    site.worker()
    assert (settle.wait(120), results(site)) == (0, clean[1])


def test_a_worker_is_asked_to_stop(site, clean):
    worker = site.worker()
    with in_mid_run(site) as settle:
        worker.send_signal(signal.SIGTERM)
    assert worker.wait(60) == 0
    assert site.query("SELECT id FROM jobs_job WHERE state = 'running'") == []
    site.worker()
    assert (settle.wait(120), results(site)) == (0, clean[1])


def test_a_killed_settle_can_be_run_again_at_once(site, clean):
    site.environment["TIELINE_JOB_PATIENCE"] = "3600"  # So that no lease ends to help it.
    with in_mid_run(site) as settle:
        site.stop(settle)
    site.run("settle", *RANGE)
    assert results(site) == clean[1]


def test_redis_is_emptied(site, broker, clean):
    site.worker()
    with in_mid_run(site) as settle:
        broker.client.flushall()
    assert (settle.wait(120), results(site)) == (0, clean[1])


def test_redis_goes_down_and_the_portal_stays_up(site, broker, clean):
    site.environment["CLOCK"] = cast.at("-71").isoformat()  # Its nightly run has nothing to do.
    token = site.add_user("admin@example.com", "admin")[1]
    site.worker()
    api = httpx.Client(
        base_url=site.serve("--no-worker"),
        headers={"Authorization": f"Bearer {token}"},
        trust_env=False,
        timeout=60,
    )
    wait_until(lambda: is_idle(site))
    broker.stop()
    assert (
        api.post(
            "/api/v1/runs/", json={"first_date": str(DAYS[0]), "last_date": str(DAYS[1])}
        ).status_code
        == 202
    )
    assert [api.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    broker.start()
    wait_until(lambda: api.get("/api/v1/runs/").json()["results"][0]["state"] == "finished")
    assert results(site, "WHERE line_count > 0") == clean[1]


def test_redis_freezes_in_mid_run(site, broker, clean):
    site.environment["TIELINE_REDIS_TIMEOUT"] = "0.5"
    site.worker()
    with in_mid_run(site) as settle:
        broker.freeze()
    site.await_output(settle, "Redis does not answer")
    broker.thaw()
    assert (settle.wait(120), results(site)) == (0, clean[1])


def test_the_databases_disk_fills_under_a_separate_worker(site, clean):
    site.query(
        "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'; "
        "CREATE TRIGGER no_room BEFORE UPDATE ON jobs_job EXECUTE FUNCTION no_room()"
    )
    worker = site.worker()
    stopped = site.run("settle", *RANGE, check=False)
    assert (stopped.returncode, "The disk is full" in stopped.stderr) == (1, True)
    assert "Traceback" not in stopped.stderr + site.output(worker)

    site.query("DROP TRIGGER no_room ON jobs_job")
    site.run("settle", *RANGE)
    assert results(site) == clean[1]


def test_a_database_is_known_by_what_it_is_and_not_by_its_address(site):
    def prefix(url):
        site.environment["DATABASE_URL"] = url
        code = "from portal.db.identity import redis_prefix; print(redis_prefix())"
        return site.run("shell", "--no-imports", "-c", code).stdout

    url = site.environment["DATABASE_URL"]
    name = urlsplit(url).path.lstrip("/")
    first = prefix(url)
    with psycopg.connect(POSTGRESQL, autocommit=True) as server:
        server.execute(f"ALTER DATABASE {name} RENAME TO {name}_alias")
        try:
            assert prefix(url.replace(name, f"{name}_alias")) == first
            server.execute(f"CREATE DATABASE {name} TEMPLATE {name}_alias")
            assert prefix(url) != first  # A copy, with the same rows and at the same address.
        finally:
            server.execute(f"DROP DATABASE {name}_alias WITH (FORCE)")


def test_the_database_drops_every_connection(site, clean):
    site.worker()
    with in_mid_run(site) as settle:
        site.query(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() "
            "AND pid <> pg_backend_pid() AND query NOT LIKE 'LOCK%'"
        )
    assert (settle.wait(120), results(site)) == (0, clean[1])


def test_every_task_is_delivered_twice(site, broker, clean):
    site.worker(2)
    with in_mid_run(site) as settle:
        ids = [pk for (pk,) in site.query("SELECT id FROM jobs_job")]
        site.run(
            "shell",
            "-c",
            f"from portal.jobs.tasks import perform\nfor pk in {ids}: perform.delay(pk)",
        )
    assert (settle.wait(120), results(site)) == (0, clean[1])


def test_two_schedulers_make_up_for_missed_nights_once(site, clean):
    site.run(
        "shell",
        "-c",
        f"from settlements.models import Run\nRun.objects.create(revision=999, nightly_for='{DAYS[0] - timedelta(1)}')",
    )
    servers = [site.start("serve", "--port", 0) for _ in range(2)]
    for server in servers:
        site.await_output(server, "Tieline is at")
    wait_until(lambda: is_idle(site))
    assert (results(site), site.query("SELECT COUNT(*) FROM settlements_run")) == (clean[1], [(2,)])


@pytest.mark.parametrize("lane", ["", "lane='mail'"], ids=["no lane", "mail"])
def test_a_notice_does_not_wait_for_a_run(site, lane):
    site.worker()
    with in_mid_run(site) as settle:
        site.run(
            "shell",
            "-c",
            f"from portal.jobs.operations import enqueue\nenqueue(dict, {{'notice': {{}}}}, {lane})",
        )
    assert settle.wait(120) == 0
    order = [key for (key,) in site.query("SELECT key FROM jobs_job ORDER BY finished_at")]
    assert order.index("notice") < len(order) / 2


def test_an_import_during_a_run(site, clean):
    correction = market.write_correction(site.folder, DAYS[0], 999)
    site.worker()
    with in_mid_run(site) as settle:
        site.run("load", correction)
    assert settle.wait(120) == 0
    site.run("settle", *RANGE)

    with clocked(redis="") as calm:
        calm.run("restore", clean[0] / "loaded.zip")
        calm.run("load", correction)
        calm.run("settle", *RANGE)
        assert (
            results(site, "JOIN settlements_settled n ON n.statement_id = s.id")
            == results(calm)
            != clean[1]
        )


def test_a_job_that_keeps_failing_holds_up_no_other_sc(site, clean):
    site.environment["TIELINE_JOB_PATIENCE"] = "0.3"
    site.add_user("admin@example.com", "admin")
    site.query("ALTER TABLE settlements_statement ADD CONSTRAINT broken CHECK (sc_id <> 'SC001')")
    failed = site.run("settle", *RANGE, check=False)
    assert (failed.returncode, "SC001" in failed.stderr) == (1, True)
    assert [row[:5] for row in results(site)] == [row[:5] for row in clean[1] if row[0] != "SC001"]
    assert site.query("SELECT COUNT(*) FROM notices_notice") == [(1,)]

    site.query("ALTER TABLE settlements_statement DROP CONSTRAINT broken")
    site.run("settle", *RANGE)
    assert results(site) == clean[1]
