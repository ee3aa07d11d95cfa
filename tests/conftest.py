"""The fixtures that tests of every package use."""

import gc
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
from portal.accounts.models import User
from portal.db import appendonly
from portal.imports.inbox.watcher import Inbox
from settlements.queries import line_totals, trends
from tests import cast
from tests.helpers import replay
from tests.helpers.clients import PASSWORD
from tests.helpers.machine import ROOT, need

# These helper modules hold fixtures that tests in several folders use.
pytest_plugins = [
    "tests.helpers.accounts",
    "tests.helpers.addresses",
    "tests.helpers.bills",
    "tests.helpers.effects",
    "tests.helpers.lines",
    "tests.helpers.migrated",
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

# Each user's role and SCs. ACME is the SC that most tests are about.
USERS = {
    "scheduler": ("scheduler", ["ACME"]),
    "viewer": ("viewer", ["ACME"]),
    "rep": ("client_rep", ["ACME"]),
    "outsider": ("scheduler", ["BOLT"]),
    "other_rep": ("client_rep", ["BOLT"]),
    "dispatcher": ("dispatcher", []),
    "admin": ("admin", []),
}


def pytest_collection_finish():
    """Spare the garbage collector from walking Django and the test modules again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def start_replay():
    replay.start_test()


@pytest.fixture(scope="session")
def shared():
    """The folder of worked examples and real OASIS downloads, which is beside the checkout."""
    folder = ROOT.parent / "shared"
    need(folder.is_dir(), "The example files are not beside this checkout.")
    return folder


@pytest.fixture(autouse=True)
def forget_totals():
    """Totals are cached by their statements' IDs, which the next test's database uses again."""
    line_totals.grouped.cache_clear()
    trends._cached.cache_clear()


@pytest.fixture
def clock():
    """Stop the clock at 07:00 Pacific on the cast's trade date, until a test moves it."""
    with time_machine.travel(cast.at("7"), tick=False) as traveller:
        cache.clear()
        yield traveller


@pytest.fixture
@replay.replayed
def market(db, clock):
    """The cast's SCs, interties and Master File, with no awards, tags or prices."""
    cast.load(*cast.REFERENCE.values())


@replay.replayed
def add_users():
    for name, (role, scs) in USERS.items():
        accounts.add_user(
            actor=None, email=f"{name}@example.com", role=role, scs=scs, password=PASSWORD
        )


@pytest.fixture
def users(market):
    """Each of ``USERS`` as an attribute, such as ``users.scheduler``."""
    add_users()
    by_email = User.objects.in_bulk(field_name="email")
    return SimpleNamespace(**{name: by_email[f"{name}@example.com"] for name in USERS})


@pytest.fixture
def committed(transactional_db):
    """Let a test really commit, so that other connections see what it writes."""
    yield
    # Django now empties the tables, which the triggers on the append-only ones would refuse.
    for app in apps.get_app_configs():
        appendonly.remove_guards(app, "default")


@pytest.fixture
def webhook():
    """A local server that keeps the messages that it is sent in ``received``.

    A test may put status codes in ``failures``, and the server answers with those first.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.failures:
                self.send_response(server.failures.pop(0))
            else:
                server.received.append(message)
                self.send_response(200)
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
        """Replace the watcher, as a new process would."""
        self.watcher = Inbox(start=lambda work: work(), clock=lambda: self.seconds)

    def put(self, name, content):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(cast.as_file(content))

    def wait(self, seconds=3):
        """Let the watcher look twice a second for this long, on its own clock."""
        for _ in range(2 * seconds):
            self.watcher.tick()
            self.seconds += 0.5

    def files(self):
        paths = (path for path in self.folder.rglob("*") if not path.is_dir())
        return sorted(path.relative_to(self.folder).as_posix() for path in paths)


@pytest.fixture
def inbox(settings, tmp_path):
    settings.INBOX = tmp_path / "inbox"
    return WatchedInbox(settings.INBOX)
