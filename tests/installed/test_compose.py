"""deploy/compose.yaml, as Compose itself reads it. That needs no Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from django.conf import settings

from tests.helpers.machine import need
from tests.installed.conftest import ROOT

FIXED = {
    "TIELINE_HOME": "/data",
    "DATABASE_URL": "postgresql://tieline@postgres/tieline",
    "REDIS_URL": "redis://redis:6379/0",
}
NEEDED = {"TIELINE_URL": "https://tieline.example.com", "POSTGRES_PASSWORD": "$a/b@c:d#e?f%41 +'"}


@pytest.fixture(scope="module")
def compose():
    def works(command):
        if not shutil.which(command[0]):
            return False
        said = subprocess.run([*command, "version"], capture_output=True, text=True).stdout
        version = re.search(r"(\d+)\.(\d+)", said)
        if version is None:
            return "version dev" in said  # As conda-forge's builds call themselves.
        return tuple(map(int, version.groups())) >= (2, 24)

    command = next(filter(works, (["docker", "compose"], ["docker-compose"])), None)
    need(command, "Docker Compose 2.24 or later is not installed.")
    return command


@pytest.fixture
def services(compose, tmp_path):
    def read(shell, file=None):
        (tmp_path / "deploy").mkdir()
        shutil.copy(ROOT / "deploy" / "compose.yaml", tmp_path / "deploy")
        if file:
            lines = [f"{name}='{value}'\n" for name, value in file.items()]
            (tmp_path / "deploy" / ".env").write_text("".join(lines))
        done = subprocess.run(
            [*compose, "-f", "deploy/compose.yaml", "config", "--format", "json"],
            env={name: os.environ.get(name, "") for name in ("PATH", "HOME")} | shell,
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        # Compose prints a file that it could read again, so it doubles each dollar sign.
        return json.loads(done.stdout.replace("$$", "$"))["services"]

    return read


def every_setting():
    """Those in the docs' table, and any others that the settings read."""
    rows = re.findall(r"^\| (`[A-Z].*?) \|", (ROOT / "docs/running.md").read_text(), re.MULTILINE)
    source = "".join(path.read_text() for path in ROOT.glob("portal/settings/*.py"))
    names = re.findall(r"`([A-Z_]+)`", "".join(rows)) + re.findall(r'\(\s*"(TIELINE_\w+)"', source)
    assert {"EMAIL_URL", "TIELINE_OIDC_SECRET", "TIELINE_STOP_WAIT"} <= set(names)
    return {name: f"$a #value/for {name}" for name in names}


def test_the_shell_passes_on_every_setting_and_wins(services):
    given = every_setting() | NEEDED
    found = services(given, {"TIELINE_API_RATE": "1"})
    for name in ("portal", "worker"):
        passed = {setting: found[name]["environment"].get(setting) for setting in every_setting()}
        assert passed == every_setting() | FIXED | {"TIELINE_URL": NEEDED["TIELINE_URL"]}


def test_the_env_file_passes_on_every_setting(services):
    given = every_setting() | {"POSTGRES_PASSWORD": "$a/b#c", "TIELINE_OF_A_LATER_RELEASE": "1"}
    found = services({}, given)
    for name in ("portal", "worker"):
        assert (
            found[name]["environment"].items() >= (given | FIXED | {"PGPASSWORD": "$a/b#c"}).items()
        )


def test_two_settings_are_enough_and_the_password_may_hold_anything(services, tmp_path):
    found = services(NEEDED)
    environment = {k: v for k, v in found["portal"]["environment"].items() if v is not None}
    password = found["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert environment["PGPASSWORD"] == password == NEEDED["POSTGRES_PASSWORD"]

    # The containers' hosts do not exist here, so this reads the settings and connects to nothing.
    script = "from portal.settings import *; print(DATABASES['default']['HOST'], TRUSTED_PROXY)"
    environment["TIELINE_HOME"] = str(tmp_path / "home")
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("postgres *\n", "")


def test_compose_waits_longer_than_the_portal_does(services):
    found = services(NEEDED)
    assert {found[name]["stop_grace_period"] for name in ("portal", "worker")} == {"1m30s"}
    assert settings.STOP_WAIT + 30 < 90


def test_the_env_file_stays_out_of_git_and_the_image():
    assert ".env" in (ROOT / "deploy/.gitignore").read_text().split()
    assert "deploy/.env" in (ROOT / "deploy/Dockerfile.dockerignore").read_text().split()
