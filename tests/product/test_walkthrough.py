import doctest
from datetime import date
from pathlib import Path

from django.core.management import call_command

from tests import cast

ROOT = Path(__file__).resolve().parents[2]


def test_every_step_of_the_walkthrough_prints_what_the_page_shows(db, clock):
    call_command("load", ROOT / "example")
    cast.settle(date(2026, 7, 15))
    steps = doctest.testfile(str(ROOT / "docs/walkthrough.md"), module_relative=False)
    assert steps.attempted > 0
    assert steps.failed == 0
