"""Without Redis, `settle` shares its jobs with a second process, and gives the same statements."""

import os
import shutil
import signal
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from benchmarks.installation import wait_until
from tests import cast
from tests.helpers.machine import need
from tests.installed.conftest import clocked, is_idle, load_market
from tests.installed.full_disk import KB, assert_says_so, files_limited_to

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2,
    reason="A second process is used only on Linux, with a second core.",
)

DAYS = [cast.DAY - timedelta(n) for n in range(8, 0, -1)]
RANGE = ("--from", DAYS[0], "--to", DAYS[-1])
SIZE = {"scs": 12, "ids_each": 2}


@pytest.fixture(scope="module")
def market_on_one_core(tmp_path_factory):
    """A backup of the loaded market, and its results when there is no second core."""
    need(shutil.which("taskset"), "There is no taskset on the PATH.")
    folder = tmp_path_factory.mktemp("market")
    with clocked(redis="") as site:
        load_market(site, DAYS, **SIZE)
        site.run("backup", folder / "loaded.zip")
        site.command = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *site.command]
        site.run("settle", *RANGE)
        return folder / "loaded.zip", results(site)


@pytest.fixture
def site(market_on_one_core):
    # No lease ends and no sweep comes in time to make up for a job that was dropped.
    with clocked(redis="", TIELINE_JOB_PATIENCE="3600") as made:
        made.run("restore", market_on_one_core[0])
        yield made


@pytest.fixture
def expected(market_on_one_core):
    return market_on_one_core[1]


def results(site):
    return [site.run("export", what, *RANGE).stdout for what in ("charges", "allocations")]


def start_settling(site):
    """Return the command and its second process's ID, once that has finished the run's last job."""
    settle = site.start("settle", *RANGE)
    last_job = "SELECT state FROM jobs_job WHERE NOT is_last ORDER BY id DESC LIMIT 1"
    wait_until(lambda: site.query(last_job) == [("done",)])
    [second] = Path(f"/proc/{settle.pid}/task/{settle.pid}/children").read_text().split()
    return settle, int(second)


def has_ended(pid):
    """An orphan stays listed, as a zombie, until something reaps it."""
    try:
        return "zombie" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


def test_two_processes_do_each_job_once(site, expected):
    settle, _ = start_settling(site)
    assert (settle.wait(120), results(site)) == (0, expected)
    assert site.query("SELECT DISTINCT state, attempts FROM jobs_job") == [("done", 1)]
    assert "Statements: 96 written" in site.output(settle)  # 12 SCs x 8 days.


def test_the_command_finishes_alone_if_the_second_process_is_killed(site, expected):
    settle, second = start_settling(site)
    os.kill(second, signal.SIGKILL)
    assert (settle.wait(120), results(site)) == (0, expected)


@pytest.mark.parametrize(
    ("send", "sent"),
    [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)],
    ids=["kill", "ctrl-c"],
)
def test_the_second_process_ends_with_the_command(site, expected, send, sent):
    # If the tests run as a shell's background job, their children would ignore Ctrl-C.
    site.command = ["env", "--default-signal=INT", *site.command]
    settle, second = start_settling(site)
    send(settle.pid, sent)
    settle.wait(60)
    wait_until(lambda: has_ended(second))
    assert site.query("SELECT id FROM jobs_job WHERE state = 'queued' AND NOT is_last")
    assert "Traceback" not in site.output(settle)
    site.run("settle", *RANGE)
    assert (is_idle(site), results(site)) == (True, expected)


def test_a_full_disk_stops_both(site):
    need(shutil.which("prlimit"), "There is no prlimit on the PATH.")
    if "DATABASE_URL" in site.environment:
        pytest.skip("A limit on the size of files does not reach PostgreSQL.")
    site.environment["PYTHONDONTWRITEBYTECODE"] = "1"
    with files_limited_to(site, 600 * KB):  # Enough to start the run, and not to finish it.
        assert_says_so(site.run("settle", *RANGE, check=False))
    assert site.query("SELECT COUNT(*) FROM settlements_run") == [(1,)]
