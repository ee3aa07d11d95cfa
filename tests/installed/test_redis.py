"""A real Redis that is frozen, shared, or behind TLS."""

import json
import shutil
import subprocess
import time
from contextlib import contextmanager
from uuid import uuid4

import httpx
import pytest

from benchmarks.installation import sign_in, wait_until
from tests import cast
from tests.helpers.machine import need
from tests.installed.conftest import clocked, is_idle, load
from tests.installed.redis_server import Redis, free_port

pytestmark = pytest.mark.faults

TIMEOUT = 1


@pytest.fixture
def broker(tmp_path):
    with Redis(tmp_path) as server:
        yield server


@pytest.fixture
def site(broker):
    settings = {"TIELINE_REDIS_TIMEOUT": str(TIMEOUT), "TIELINE_JOB_PATIENCE": "1"}
    with clocked(redis=broker.url, **settings) as made:
        yield made


@contextmanager
def within(seconds):
    started = time.monotonic()
    yield
    assert time.monotonic() - started < seconds


def invite(client, token):
    """A write that adds a job, for its mail."""
    body = {"email": f"{uuid4()}@example.com", "role": "viewer"}
    client.post("/api/v1/users/", json=body, headers=bearer(token)).raise_for_status()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def shell(site, code):
    return site.run("shell", "--no-imports", "-c", code).stdout


def test_the_portal_answers_while_redis_is_frozen_and_its_workers_come_back(site, broker):
    password, token = site.add_user("admin@example.com", "admin")
    address = site.serve()
    client = httpx.Client(base_url=address, trust_env=False, timeout=20)

    broker.freeze()
    with within(10 * TIMEOUT):  # These are over 40 calls to Redis.
        pages = sign_in(address, "admin@example.com", password)
        assert pages.get("/", follow_redirects=True, timeout=20).status_code == 200
        for _ in range(10):
            assert client.get("/healthz").status_code == 200
            assert client.get("/readyz").json()["broker"] is False
            invite(client, token)
    refused = site.run("settle", "--from", cast.DAY, check=False)
    assert (refused.returncode, "Redis does not answer" in refused.stderr) == (1, True)
    assert "Traceback" not in refused.stderr

    broker.thaw()
    wait_until(lambda: is_idle(site))
    wait_until(lambda: client.get("/readyz").status_code == 200)

    broker.stop()
    invite(client, token)
    broker.start()
    wait_until(lambda: is_idle(site))


def test_a_worker_outlasts_any_number_of_tries(site, broker):
    """Its pauses are taken out, so that what would be an hour of tries passes in seconds."""
    hurried = "import kombu.utils.functional as f; f.sleep = lambda seconds: None; import runpy; "
    hurried += "runpy.run_module('tests.clocked', run_name='__main__')"
    token = site.add_user("admin@example.com", "admin")[1]
    site.command = [site.command[0], "-c", hurried]
    client = httpx.Client(base_url=site.serve(), trust_env=False)
    [server] = site.processes
    broker.stop()
    site.await_output(server, r"\(1[2-9]\d/|CRITICAL")
    broker.start()
    invite(client, token)
    wait_until(lambda: is_idle(site), seconds=30)


def test_a_worker_can_be_stopped_while_redis_is_frozen(site, broker):
    worker = site.worker()
    broker.freeze()
    time.sleep(2 + TIMEOUT)  # By now, Celery's default heartbeat would be stuck in its retries.
    worker.terminate()
    assert worker.wait(40) == 0


def test_jobs_that_waited_under_other_keys_are_sent_again(site):
    """This is what an upgrade, a move of the database or a new name does to them."""
    site.environment["TIELINE_INSTALLATION"] = "earlier"
    load(site, **cast.REFERENCE)
    shell(site, "from portal.jobs.operations import enqueue; enqueue(dict, {'a': {}})")
    del site.environment["TIELINE_INSTALLATION"]
    site.serve()
    wait_until(lambda: is_idle(site))


def test_installations_that_share_a_redis_keep_apart(site, broker):
    load(site, **cast.REFERENCE)
    site.worker()
    with clocked(redis=broker.url) as other:
        load(other, **cast.REFERENCE)
        other.run("settle", "--from", cast.DAY)  # It would wait if it counted on that worker.
        shell(other, "from django.core.cache import cache; cache.set('a', 1)")
    assert shell(site, "from django.core.cache import cache; print(cache.get('a'))") == "None\n"
    assert [key for key in broker.client.scan_iter() if not key.startswith(b"tieline-")] == []


def test_the_demo_ignores_celerys_own_variables(broker):
    names = ["BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"]
    strays = {f"CELERY_{name}": broker.url for name in names}
    strays |= {"CELERY_LOADER": "absent", "CELERY_CONFIG_MODULE": "absent"}
    with clocked(redis=broker.url, **strays) as site:
        (site.folder / "home").mkdir()
        (site.folder / "home" / "this-is-a-demo").touch()
        before = broker.client.info()["total_connections_received"]
        load(site, **cast.REFERENCE)
        site.run("settle", "--from", cast.DAY)
    assert broker.client.info()["total_connections_received"] == before


TRY_BOTH_CLIENTS = """
import json
from contextlib import suppress
from django.core.cache import caches
from django.core.cache.backends.redis import RedisCache
from portal.celery import app

reached = []
with suppress(Exception):
    RedisCache.set(caches["default"], "a", 1)
    reached.append("cache")
with suppress(Exception):
    app.send_task("portal.jobs.tasks.sweep")
    reached.append("broker")
print(json.dumps(reached))
"""


@pytest.fixture(scope="module")
def behind_tls(tmp_path_factory):
    """Its certificate is its own authority, and names 127.0.0.1 but not localhost."""
    need(shutil.which("openssl"), "There is no openssl on the PATH.")
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    certificate, key = folder / "redis.pem", folder / "redis.key"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=redis"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True
    )
    options = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key]
    with Redis(folder, *options, "--tls-auth-clients", "no"), clocked(redis="") as site:
        site.environment["TIELINE_INSTALLATION"] = "tls"
        site.command[2] = "portal"  # The certificate is valid by the real clock.
        yield site, {"port": port, "ca": certificate}


@pytest.mark.parametrize(
    ("url", "is_accepted"),
    [
        ("127.0.0.1:{port}/0", False),
        ("127.0.0.1:{port}/0?ssl_ca_certs={ca}", True),
        ("localhost:{port}/0?ssl_ca_certs={ca}", False),
        ("localhost:{port}/0?ssl_ca_certs={ca}&ssl_check_hostname=false", True),
        ("localhost:{port}/0?ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_tls_checks_the_certificate_and_the_name_unless_told_not_to(behind_tls, url, is_accepted):
    site, values = behind_tls
    site.environment["REDIS_URL"] = f"rediss://{url.format(**values)}"
    assert json.loads(shell(site, TRY_BOTH_CLIENTS)) == ["cache", "broker"] * is_accepted
