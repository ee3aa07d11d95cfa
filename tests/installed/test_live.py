"""The inbox and the warnings in real processes, with the clock at 07:00."""

import socket
from pathlib import Path

import httpx
import pytest

from benchmarks.installation import wait_until
from tests import cast
from tests.cast import IMPORT, award
from tests.installed.conftest import REDIS, clocked, load


def put(site, name, content):
    inbox = Path(site.environment["TIELINE_HOME"]) / "inbox"
    return cast.write(inbox, {name: content}) / name


def count(site, table):
    return site.query(f"SELECT COUNT(*) FROM {table}")[0][0]


@pytest.fixture
def silent_server():
    """It takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def test_a_warning_passes_a_stalled_fetch_and_a_stalled_mail_server(silent_server, webhook):
    stalled = {
        "TIELINE_OASIS_URL": f"http://127.0.0.1:{silent_server}/SingleZip",
        "TIELINE_OASIS_NIGHTLY": "true",
        "EMAIL_URL": f"smtp://127.0.0.1:{silent_server}",
    }
    with clocked(**stalled) as site:
        load(site, **cast.REFERENCE)
        site.add_user("scheduler@example.com", "scheduler", "ACME")
        headers = {"Authorization": f"Bearer {site.add_user('admin@example.com', 'admin')[1]}"}
        channel = {"sc": "ACME", "name": "Pager", "url": webhook.url}
        httpx.post(
            f"{site.serve()}/api/v1/channels/", json=channel, headers=headers, trust_env=False
        )
        running = "SELECT lane FROM jobs_job WHERE state = 'running' AND attempts = 1 ORDER BY lane"
        wait_until(lambda: ("fetches",) in site.query(running))

        put(site, "hasp.csv", [award(hasp_mw=100)])
        wait_until(lambda: webhook.received)
        assert webhook.received[0]["title"] == f"{IMPORT} HE10 is 100 MW short"
        assert {("fetches",), ("mail",)} <= set(site.query(running))


def test_a_file_whose_process_is_killed_is_loaded_once_by_the_next(site):
    load(site, **cast.REFERENCE)
    start = site.worker if REDIS else site.serve
    start()
    rows = [award(f"ACME-{n}", hour, hasp_mw=n) for n in range(600) for hour in range(1, 25)]
    file = put(site, "large.csv", rows)
    wait_until(lambda: count(site, "imports_upload WHERE attempts = 1"))
    site.stop(site.processes[0])

    start()
    wait_until((file.parent / "loaded" / file.name).exists)
    assert [count(site, table) for table in ("imports_upload", "tagging_award")] == [1, 600]
    assert not file.exists()
