"""From an empty installation to an explained charge, as the README says."""

import csv
import re
import shlex
import shutil

import httpx
import pytest
from playwright.sync_api import expect

from tests import cast
from tests.installed.conftest import ROOT, clocked

SENTENCE = "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00"
MONTHS_LATER = cast.at("7").replace(month=12)


@pytest.mark.browser
def test_one_upload_of_the_example_leads_to_an_explained_charge(visit):
    with clocked(MONTHS_LATER) as site:
        url = site.serve()
        site.await_output(site.processes[0], "tieline add_user you@example.com --role admin")
        password, _ = site.add_user("you@example.com", "admin")
        page = visit(url, "you@example.com", password)
        expect(page.get_by_role("heading", name="Getting started")).to_be_visible()

        page.get_by_label("Files").set_input_files(sorted((ROOT / "example").iterdir()))
        page.get_by_role("button", name="Check the files").click()
        page.get_by_role("button", name="Load 7 files").click()
        page.get_by_role("button", name="Settle what it touched").click()
        page.get_by_role("link", name="See the charges").click()
        page.get_by_role("link", name="LARK_NGATE_I_01").first.click()
        expect(page.get_by_text(SENTENCE)).to_be_visible()


@pytest.mark.smoke
def test_the_readmes_commands_run_on_the_example_as_printed():
    section = (ROOT / "README.md").read_text().partition("## With your own data")[2]
    *commands, serve = re.findall(r"^tieline (.*)", section.split("```")[1], re.MULTILINE)
    with clocked(MONTHS_LATER) as site:
        shutil.copytree(ROOT / "example", site.folder / "example")
        for command in commands:
            arguments, _, target = command.partition(">")
            done = site.run(*shlex.split(arguments, comments=True))
            if target:
                (site.folder / target.strip()).write_text(done.stdout)
        with (site.folder / "charges.csv").open() as exported:
            assert cast.total(csv.DictReader(exported)) == 4 * (1375 + 300 + 120)
        assert serve == "serve"
        assert httpx.get(f"{site.serve()}/healthz", trust_env=False).status_code == 200
        assert "add_user" not in site.output(site.processes[0])
