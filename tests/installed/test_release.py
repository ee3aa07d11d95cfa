"""Slow checks that need the package index or more tools. CI runs them: ``pytest -m release``."""

import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from benchmarks.installation import installation, sign_in
from tests import cast
from tests.installed.conftest import ROOT, load

pytestmark = pytest.mark.release


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout.partition("WARNINGS")[0][-9000:] + done.stderr[-2000:]


def test_the_demo_works_when_installed_outside_the_checkout(tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    pip = tmp_path / "venv" / "bin" / "pip"
    call(pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    call(pip, "install", "--no-compile", "-r", ROOT / "requirements.txt")
    for source in (next(tmp_path.glob("*.whl")), f"git+file://{ROOT}"):
        call(pip, "install", "--force-reinstall", "--no-deps", source)
        with installation() as site:
            site.command = [str(pip.with_name("tieline"))]
            client = sign_in(site.serve("--demo"), "scheduler@acme.example", "tieline-demo")
            for address in (
                "/today/",
                "/charges/",
                "/static/tieline.css",
                "/static/django_htmx/htmx-2.min.js",
                "/api/docs/",
            ):
                assert client.get(address).status_code == 200, (source, address)


def test_the_api_gives_schemathesis_no_server_error(site):
    site.environment["TIELINE_API_RATE"] = "1000000"
    load(
        site,
        awards=[cast.award(hasp_mw=120)],
        tags=[cast.tag(mw=80)],
        prices=cast.prices(),
        **cast.REFERENCE,
    )
    site.run("settle", "--from", cast.DAY)
    site.run(
        "spectacular",
        "--validate",
        "--fail-on-warn",
        "--file",
        schema := site.folder / "schema.yaml",
    )
    url = site.serve()
    (site.folder / "schemathesis.toml").write_text(
        '[parameters]\n"path.id" = 1\n"path.code" = "CRAG"\n'
    )
    request = {
        "sc": "ACME",
        "pse": "ACME01",
        "point": "CISOSYS.SP15",
        "use": "both",
        "start_date": "2027-01-01",
    }
    token = site.add_user("first@example.com", "scheduler", "ACME")[1]
    body, headers = {"kind": "cisosys", "record": request}, {"Authorization": f"Bearer {token}"}
    httpx.post(
        f"{url}/api/v1/requests/", json=body, headers=headers, trust_env=False
    ).raise_for_status()
    only = {
        "scheduler": ".",
        "client_rep": "/requests/",
        "dispatcher": "/(plan|net-schedules|review|direct)/",
        "admin": "/(users|audit|jobs|scs|interties|dedicated-rights|holidays|rule-sets|rules-in-force)/",
    }
    for role, paths in only.items():
        token = site.add_user(f"{role}@example.com", role, "ACME")[1]
        call(
            *(Path(sys.executable).with_name("schemathesis"), "run", schema, "--url", url),
            *("--header", f"Authorization: Bearer {token}", "--include-path-regex", paths),
            *("--exclude-operation-id", "tokens_destroy", "--phases", "coverage,fuzzing"),
            *("--checks", "not_a_server_error,response_schema_conformance"),
            *("--max-examples", 10, "--seed", 1, "--suppress-health-check", "all", "--no-color"),
            cwd=site.folder,
        )
    assert '"level": "ERROR"' not in site.output(site.processes[0])
