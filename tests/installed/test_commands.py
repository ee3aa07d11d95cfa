import json
import signal

import httpx
import pytest

from benchmarks.installation import sign_in, wait_until
from tests import cast
from tests.cast import award, tag
from tests.installed.conftest import POSTGRESQL, REDIS, clocked, is_idle, load

DAY = ("--from", cast.DAY)


def fill(site):
    files = {
        "z-awards": [award(hasp_mw=120)],
        "a-tags": [tag(mw=80)],
        "prices": cast.prices(),
        "demand": cast.demand(BOLT=9),
    }
    site.run("load", cast.write(site.folder / "all", files | cast.REFERENCE))
    return site.run("settle", *DAY)


def exports(site):
    return [
        site.run("export", what, *DAY).stdout
        for what in ("charges", "allocations", "matches", "prices")
    ]


def test_load_settle_export_and_check(site):
    assert "$5,500.00" in fill(site).stdout
    assert site.run("export", "charges", *DAY).stdout.count(",1375.00,") == 4

    bad = cast.write(
        site.folder / "bad", {"a.csv": [award(hasp_mw="x")], "b.csv": [award(hasp_mw=1)]}
    )
    refused = site.run("load", bad, check=False)
    assert (refused.returncode, "4 corrected" in refused.stdout) == (1, True)
    assert "a.csv: row 2, column hasp_mw: found 'x'; expected a number" in refused.stderr

    tags = cast.write(site.folder / "check", {"t.json": [tag(), tag(ba="X")]}) / "t.json"
    checked = site.run("check_tags", tags, "--json", check=False)
    assert (checked.returncode, [one["verdict"] for one in json.loads(checked.stdout)]) == (
        1,
        ["approved", "denied"],
    )

    for mistake in (
        ["settle", *DAY, "--rules", "x"],
        ["export", "charges", *DAY, "--sc", "X"],
        ["add_user", "x", "--role", "admin"],
        ["load", "absent"],
    ):
        done = site.run(*mistake, check=False)
        assert (done.returncode, "Traceback" in done.stderr) == (1, False)


def test_the_server_is_healthy_logs_as_json_runs_its_night_and_stops_cleanly():
    with clocked(cast.at("26:30"), TIELINE_LOG_LEVEL="INFO") as site:
        load(site, awards=[award(hasp_mw=4)], **cast.REFERENCE)
        client = httpx.Client(base_url=site.serve(), trust_env=False)
        assert client.get("/healthz").status_code == 200
        assert client.get("/readyz").json() == dict.fromkeys(
            ["database", "broker", "workers", "disk"], True
        )
        wait_until(lambda: is_idle(site))

        client.post("/accounts/password/reset/", data={"email": "x"})
        [server] = site.processes
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
        logged = [
            json.loads(line) for line in site.output(server).splitlines() if line.startswith("{")
        ]
        assert {"route": "healthz", "status": 200}.items() <= next(
            e for e in logged if "route" in e
        ).items()
        assert site.query("SELECT SUM(line_count) FROM settlements_statement") == [
            (12,)
        ]  # 4 lines, 3 rule sets.


def test_mail_is_written_to_a_folder_when_there_is_no_server(site):
    token = site.add_user("admin@example.com", "admin")[1]
    body = {"email": "new@example.com", "role": "viewer"}
    httpx.post(
        f"{site.serve()}/api/v1/users/",
        json=body,
        headers={"Authorization": f"Bearer {token}"},
        trust_env=False,
    )
    mail = wait_until(lambda: "".join(path.read_text() for path in site.folder.glob("home/mail/*")))
    assert "To: new@example.com" in mail


def test_the_deployment_checks_are_clean_behind_tls(site):
    site.environment["TIELINE_URL"] = "https://tieline.example.com"
    assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING").stdout
    assert (site.folder / "home" / "secret-key").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "source",
    ["", POSTGRESQL][: 1 + bool(POSTGRESQL)],
    ids=lambda url: "PostgreSQL" if url else "SQLite",
)
def test_a_backup_restores_whole_and_goes_on_working(site, source):
    """Where there is PostgreSQL, the SQLite case is the move from one to the other."""
    with clocked(postgresql=source, redis="") as old:
        fill(old)
        password, token = old.add_user("admin@example.com", "admin")
        headers = {"Authorization": f"Bearer {token}"}
        httpx.post(
            f"{old.serve()}/api/v1/imports/",
            files={"file": b"kept"},
            headers=headers,
            trust_env=False,
        )
        old.run("backup", backup := site.folder / "backup.zip")
        before = exports(old)
        assert "in use" in old.run("restore", backup, check=False).stderr

    site.run("restore", backup)
    assert exports(site) == before
    client = sign_in(site.serve(), "admin@example.com", password)
    assert client.get("/api/v1/imports/1/original/", headers=headers).content == b"kept"
    load(site, correction=[award(hasp_mw=100)])
    assert "1 written" in site.run("settle", *DAY).stdout
    with pytest.raises(Exception, match="append-only"):
        site.query("DELETE FROM audit_entry")


def test_settle_counts_what_a_worker_with_a_slow_clock_wrote(site):
    if not REDIS:
        pytest.skip("Separate workers need REDIS_URL.")
    fill(site)
    load(site, correction=[award(hasp_mw=100)])
    worker = site.start("worker", CLOCK=cast.at("6:59").isoformat())
    site.await_output(worker, "The worker is ready")
    assert "1 written, 2 unchanged" in site.run("settle", *DAY).stdout
