import os
import shutil
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks import market
from benchmarks.installation import installation
from tests import cast
from tests.helpers.machine import need

ROOT = Path(__file__).resolve().parents[2]
POSTGRESQL, REDIS = os.environ.get("DATABASE_URL", ""), os.environ.get("REDIS_URL", "")


@pytest.hookimpl(tryfirst=True)  # The marks must be there before ``-m`` selects by them.
def pytest_collection_modifyitems(items):
    """Every test in this folder is slow, unless it is marked as a smoke test."""
    for item in items:
        if Path(__file__).parent in item.path.parents and not item.get_closest_marker("smoke"):
            item.add_marker("slow")


@contextmanager
def clocked(now=None, *, postgresql=POSTGRESQL, redis=REDIS, **settings):
    """An installation whose clock starts at a set time. In CI it is on PostgreSQL and Redis."""
    settings |= {"CLOCK": (now or cast.at("7")).isoformat(), "PYTHONPATH": str(ROOT)}
    settings["CLOCK_SET_AT"] = str(time.time())
    with installation(postgresql=postgresql, redis=redis, settings=settings) as site:
        site.command = [sys.executable, "-m", "tests.clocked"]
        yield site


def load(site, **files):
    return site.run("load", cast.write(site.folder / "-".join(files), files))


def load_market(site, days, **size):
    """Load a synthetic market's reference data, and a day of awards, tags and prices for each."""
    files = [market.write_reference(site.folder, **size)]
    files += [market.write_day(site.folder, day, seed=n, **size) for n, day in enumerate(days)]
    site.run("load", *files)


def is_idle(site):
    """Whether it has had jobs, and done them all."""
    return site.query("SELECT DISTINCT state FROM jobs_job") == [("done",)]


@pytest.fixture
def site():
    with clocked() as made:
        yield made


@pytest.fixture(scope="module")
def chromium():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    need(path, "Browser tests are skipped: no Chromium was found on PATH or in CHROMIUM.")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium):
    """Sign in, in a window of its own. A script error or a breach of the CSP fails the test."""
    contexts, errors = [], []

    def sign_in(url, email, password):
        contexts.append(chromium.new_context(base_url=url, viewport={"width": 1280, "height": 800}))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error.message))
        page.on("console", lambda said: said.type == "error" and errors.append(said.text))
        page.goto("/")
        if password:
            page.get_by_label("Email").fill(email)
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Sign in").click()
        return page

    yield sign_in
    for context in contexts:
        context.close()
    assert errors == []
