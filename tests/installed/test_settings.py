"""Each setting that docs/running.md lists does what it says. Those not here have their own files."""

import re
import socketserver
import threading

import httpx
import pytest

from benchmarks.installation import wait_until
from tests.installed.conftest import ROOT, clocked


def documented():
    rows = (ROOT / "docs" / "running.md").read_text().splitlines()
    names = (row.split("|")[1] for row in rows if row.startswith("| `"))
    return {name for cell in names for name in re.findall(r"`([A-Z_]+)`", cell)}


@pytest.fixture
def mail_server():
    """It speaks enough SMTP to keep what it is sent."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    server.received.append(b"".join(iter(self.rfile.readline, b".\r\n")).decode())
                self.wfile.write(b"221 bye\r\n" if line.upper() == b"QUIT\r\n" else b"250 ok\r\n")

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.daemon_threads = [], True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.smoke
def test_the_docs_list_every_variable_that_the_settings_read():
    source = "".join(path.read_text() for path in (ROOT / "portal" / "settings").glob("*.py"))
    read = set(re.findall(r"""["'](TIELINE_[A-Z_]+|[A-Z]+_URL)["']""", source))
    assert read | {"TIELINE_HOME"} == documented()


def test_a_blank_variable_means_its_default():
    blank = dict.fromkeys(documented() - {"TIELINE_HOME"}, "")
    with clocked(postgresql="", redis="", **blank) as site:
        site.add_user("admin@example.com", "admin")
        assert (site.folder / "home" / "tieline.sqlite3").exists()
        assert (site.folder / "home" / "secret-key").exists()


def test_mail_the_key_the_rate_limit_and_the_log_follow_their_settings(mail_server):
    settings = {
        "EMAIL_URL": f"smtp://127.0.0.1:{mail_server.server_address[1]}",
        "TIELINE_FROM_EMAIL": "desk@example.com",
        "TIELINE_SECRET_KEY": "a key of the administrator's own choosing",
        "TIELINE_API_RATE": "3",
        "TIELINE_LOG_LEVEL": "INFO",
        "TIELINE_LOG_FORMAT": "text",
    }
    with clocked(**settings) as site:
        _, token = site.add_user("admin@example.com", "admin")
        headers = {"Authorization": f"Bearer {token}"}
        api = httpx.Client(base_url=f"{site.serve()}/api/v1/", headers=headers, trust_env=False)
        api.post("users/", json={"email": "new@example.com", "role": "dispatcher"})
        assert [api.get("me/").status_code for _ in range(3)] == [200, 200, 429]

        [mail] = wait_until(lambda: mail_server.received)
        assert "From: desk@example.com" in mail
        assert "To: new@example.com" in mail
        assert not list(site.folder.glob("home/mail/*"))
        assert not (site.folder / "home" / "secret-key").exists()
        [server] = site.processes
        site.await_output(server, r"INFO portal.requests: GET /api/v1/me/\S* 200")
        site.await_output(server, r"INFO portal.jobs.operations: Job .* is done")
