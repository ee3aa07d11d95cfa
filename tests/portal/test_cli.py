import os
import re
import subprocess
import sys
import tomllib

import pytest
from django.core.management import get_commands

from portal import usage
from portal.management.utility import Utility
from tests.helpers.machine import ROOT

VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


@pytest.fixture
def python(tmp_path):
    """Run Python in the checkout, and check that it made no home."""

    def run(*arguments):
        home = tmp_path / "home"
        environment = os.environ | {
            "TIELINE_HOME": str(home),
            "DJANGO_SETTINGS_MODULE": "portal.settings",
        }
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert not home.exists()
        return done

    return run


def test_the_overview_has_every_command_of_ours_and_no_other():
    packages = {"portal", "tagging", "settlements"}
    ours = {name for name, app in get_commands().items() if app.split(".")[0] in packages}
    assert set(re.findall(r"(?m)^  (\w+)  ", usage.overview("tieline"))) == ours


@pytest.mark.parametrize("arguments", ["", "help", "--help", "-h", "help help"])
def test_help_needs_no_django_and_ends_with_how_to_start(python, arguments):
    done = python("-X", "importtime", "manage.py", *arguments.split())
    assert done.stdout.startswith("usage: python manage.py COMMAND")
    assert done.stdout.endswith("--role admin\n  python manage.py serve\n")
    assert "django" not in done.stderr


@pytest.mark.parametrize("arguments", ["version", "--version", "load --version"])
def test_the_version_is_tielines(python, arguments):
    assert python("-m", "portal", *arguments.split()).stdout == f"tieline {VERSION}\n"


def test_a_checkout_that_is_not_installed_knows_its_version(monkeypatch):
    def absent(name):
        raise usage.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(usage.metadata, "version", absent)
    assert usage.version() == f"tieline {VERSION}"


@pytest.mark.parametrize("arguments", ["serve --demo --help", "help serve"])
def test_a_commands_help_makes_no_home(python, arguments):
    said = python("-m", "portal", *arguments.split()).stdout
    assert said.startswith("usage: python -m portal serve [-h] [--demo]")


@pytest.mark.parametrize("name", usage.COMMANDS)
def test_a_commands_help_has_only_its_own_options(name):
    said = Utility(["tieline"]).fetch_command(name).create_parser("tieline", name).format_help()
    assert not re.search("--(settings|pythonpath|traceback|.*-color|verbosity|skip-checks)", said)


def test_djangos_options_and_commands_keep_working(capsys):
    parser = Utility(["tieline"]).fetch_command("load").create_parser("tieline", "load")
    options = parser.parse_args(["a.csv", "-v", "2", "--traceback", "--no-color"])
    assert (options.verbosity, options.traceback, options.no_color) == (2, True, True)
    Utility(["tieline", "help", "--commands"]).execute()
    assert {"migrate", "shell", "load"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("laod", ["load"]),
        ("server", ["serve"]),
        ("Settle", ["settle"]),
        ("add-user", ["add_user"]),
        ("create-user", ["add_user"]),
        ("import", ["load"]),
        ("demo", ["serve --demo"]),
        ("fetch", ["fetch_prices"]),
        ("tags", ["check_tags", "recheck_tags"]),
        ("migrat", ["migrate"]),
        ("hlep", ["help"]),
        ("xyzzy", []),
        ("--demo", []),
    ],
)
def test_a_mistyped_command_gets_a_suggestion(typed, meant):
    with pytest.raises(SystemExit) as stopped:
        Utility(["tieline", typed]).execute()
    assert re.findall("`tieline (.*?)`", stopped.value.code) == [*meant, "--help"]
