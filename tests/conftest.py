"""The fixtures that tests of every package use."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
import time_machine
from django.apps import apps
from django.core.cache import cache
from hypothesis import HealthCheck, settings

from portal.accounts import operations as accounts
from portal.db import appendonly
from portal.imports.inbox.watcher import Inbox
from settlements.queries import line_totals, trends
from tests import cast
from tests.helpers.clients import PASSWORD
from tests.helpers.machine import ROOT, need

# These helper modules hold fixtures that tests in several folders use.
pytest_plugins = [
    "tests.helpers.accounts",
    "tests.helpers.addresses",
    "tests.helpers.bills",
    "tests.helpers.effects",
    "tests.helpers.lines",
    "tests.helpers.oasis",
    "tests.helpers.reference",
    "tests.helpers.sso",
    "tests.helpers.statements",
    "tests.helpers.versions",
]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Worked examples and real OASIS downloads, which are kept beside the checkout."""
    folder = ROOT.parent / "shared"
    need(folder.is_dir(), "The example files are not beside this checkout.")
    return folder


@pytest.fixture(autouse=True)
def forget_totals():
    """They are kept by their statements' IDs, which the next test's database gives out again."""
    line_totals.grouped.cache_clear()
    trends._cached.cache_clear()


@pytest.fixture
def clock():
    """07:00 Pacific on the cast's trade date, until a test moves it."""
    with time_machine.travel(cast.at("7"), tick=False) as traveller:
        cache.clear()
        yield traveller


@pytest.fixture
def market(db, clock):
    cast.load(*cast.REFERENCE.values())


@pytest.fixture
def users(market):
    roles = {
        "scheduler": ("scheduler", ["ACME"]),
        "viewer": ("viewer", ["ACME"]),
        "rep": ("client_rep", ["ACME"]),
        "outsider": ("scheduler", ["BOLT"]),
        "other_rep": ("client_rep", ["BOLT"]),
        "dispatcher": ("dispatcher", []),
        "admin": ("admin", []),
    }
    return SimpleNamespace(
        **{
            name: accounts.add_user(
                actor=None, email=f"{name}@example.com", role=role, scs=scs, password=PASSWORD
            )
            for name, (role, scs) in roles.items()
        }
    )


@pytest.fixture
def committed(transactional_db):
    """For tests with real commits. Emptying the tables afterwards needs their guards lifted."""
    yield
    for app in apps.get_app_configs():
        appendonly.remove_guards(app, "default")


@pytest.fixture
def webhook():
    """A local server that keeps what it is sent. It fails with each of its ``failures`` first."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if not server.failures:
                server.received.append(message)
            self.send_response(server.failures.pop(0) if server.failures else 200)
            self.end_headers()

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.failures = [], []
        server.url = f"json://127.0.0.1:{server.server_port}/secret-path"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class WatchedInbox:
    """The inbox, with its watcher in this thread and on a clock of its own."""

    def __init__(self, folder):
        self.folder, self.seconds = folder, 0
        self.restart()

    def restart(self):
        self.watcher = Inbox(start=lambda work: work(), clock=lambda: self.seconds)

    def put(self, name, content):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(cast.as_file(content))

    def wait(self, seconds=3):
        for _ in range(2 * seconds):
            self.watcher.tick()
            self.seconds += 0.5

    def files(self):
        every = (path for path in self.folder.rglob("*") if not path.is_dir())
        return sorted(path.relative_to(self.folder).as_posix() for path in every)


@pytest.fixture
def inbox(settings, tmp_path):
    settings.INBOX = tmp_path / "inbox"
    return WatchedInbox(settings.INBOX)
