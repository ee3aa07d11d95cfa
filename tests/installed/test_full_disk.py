"""Real processes on SQLite whose writes fail. A limit on file sizes stands in for a full disk."""

import resource
import shutil
import subprocess
from datetime import timedelta
from pathlib import Path

import pytest

from benchmarks.installation import sign_in, wait_until
from tests import cast
from tests.helpers.machine import need
from tests.installed.conftest import clocked, is_idle, load_market
from tests.installed.full_disk import KB, assert_says_so, files_limited_to

pytestmark = pytest.mark.faults

DAY = cast.DAY - timedelta(1)
SIZE = {"scs": 6, "ids_each": 10}


@pytest.fixture(scope="module")
def site():
    need(shutil.which("prlimit"), "There is no prlimit on the PATH.")
    # Under the limit, Python could leave a module's cached bytecode cut short.
    with clocked(postgresql="", redis="", PYTHONDONTWRITEBYTECODE="1") as made:
        load_market(made, [DAY], **SIZE)
        yield made


def test_settle_stops_and_can_be_run_again(site):
    with files_limited_to(site, 200 * KB):  # Enough to start the run, and not to finish it.
        assert_says_so(site.run("settle", "--from", DAY, check=False))
    assert site.query("SELECT COUNT(*) FROM settlements_run") == [(1,)]
    site.run("settle", "--from", DAY)
    assert site.query("SELECT COUNT(*) FROM settlements_statement") == [(SIZE["scs"],)]


@pytest.mark.parametrize("day", [DAY, DAY - timedelta(9)], ids=["many rows", "only a header"])
def test_an_export_says_so(site, day):
    need(Path("/dev/full").exists(), "There is no /dev/full.")
    buffered = {name: v for name, v in site.environment.items() if name != "PYTHONUNBUFFERED"}
    with Path("/dev/full").open("w") as full:
        command = [*site.command, "export", "prices", "--from", str(day)]
        assert_says_so(
            subprocess.run(command, env=buffered, stdout=full, stderr=subprocess.PIPE, text=True)
        )


def test_a_backup_leaves_nothing_and_spares_an_earlier_one(site, tmp_path):
    (tmp_path / "earlier.zip").write_bytes(b"kept")
    with files_limited_to(site, 40 * KB):
        assert_says_so(site.run("backup", tmp_path / "new.zip", check=False))
        assert "exists" in site.run("backup", tmp_path / "earlier.zip", check=False).stderr
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"earlier.zip": b"kept"}


def test_a_first_start_says_so():
    with clocked(postgresql="", redis="") as new, files_limited_to(new, 0):
        new.environment["PYTHONDONTWRITEBYTECODE"] = "1"
        refused = new.run("settle", "--from", DAY, check=False)
    assert refused.stderr.startswith("TIELINE_HOME cannot be used")


def test_the_portal_refuses_writes_and_goes_on_once_there_is_room(site):
    password, token = site.add_user("admin@example.com", "admin")
    site.environment["TIELINE_JOB_PATIENCE"] = "1"
    client = sign_in(site.serve(), "admin@example.com", password)
    wait_until(lambda: is_idle(site))
    server, bearer = site.processes[-1], {"Authorization": f"Bearer {token}"}
    user = {"email": "new@example.com", "role": "viewer"}

    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    refused = client.post("/api/v1/users/", json=user, headers=bearer)
    assert (refused.status_code, "no room" in refused.json()["detail"]) == (507, True)
    assert client.get("/", follow_redirects=True).status_code == 200
    assert [client.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    assert site.query("SELECT id FROM accounts_user WHERE email = 'new@example.com'") == []

    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert client.post("/api/v1/users/", json=user, headers=bearer).status_code == 201
    wait_until(lambda: is_idle(site))
    site.stop(server)
