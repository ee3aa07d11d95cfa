"""What becomes of the requests in hand when `serve` is asked to stop."""

import json
import random
import signal
import socket
import time
from contextlib import closing
from http.client import HTTPConnection, IncompleteRead
from urllib.parse import urlsplit

import httpx
import pytest

from benchmarks.installation import wait_until
from tests.installed.conftest import clocked
from tests.installed.servers import is_listening

CONTENT = random.Random(0).randbytes(24 * 1024**2)  # More than the sockets' buffers hold.


@pytest.fixture(scope="module")
def site():
    with clocked() as made:
        made.headers = {"Authorization": f"Bearer {made.add_user('a@example.com', 'admin')[1]}"}
        yield made


def serve(site, **settings):
    server = site.start("serve", "--port", 0, **settings)
    return server, urlsplit(site.await_output(server, r"Tieline is at (\S+)/")[1]).port


def begin_download(site, port):
    uploads = f"http://127.0.0.1:{port}/api/v1/imports/"
    sent = httpx.post(
        uploads, files={"file": CONTENT}, headers=site.headers, trust_env=False, timeout=60
    )
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    headers = site.headers | {"Connection": "close"}
    connection.request("GET", f"/api/v1/imports/{sent.json()['id']}/original/", headers=headers)
    return connection.getresponse()


def test_uploads_and_downloads_finish_while_new_requests_are_refused(site):
    server, port = serve(site)
    body = json.dumps({"name": "sent slowly"}).encode()
    with (
        closing(HTTPConnection("127.0.0.1", port, timeout=30)) as upload,
        socket.create_connection(("127.0.0.1", port), timeout=30) as idle,
    ):
        headers = {"Content-Type": "application/json", "Content-Length": str(len(body))}
        upload.request("POST", "/api/v1/tokens/", body[:5], site.headers | headers)
        download = begin_download(site, port)

        server.send_signal(signal.SIGTERM)
        wait_until(lambda: not is_listening(port), seconds=10)
        assert idle.recv(1) == b""
        time.sleep(5.5)  # Waitress by itself gives up after five seconds.

        upload.send(body[5:])
        assert upload.getresponse().status == 201
        assert download.read() == CONTENT
        assert server.wait(20) == 0
    assert "unfinished" not in site.output(server)


def test_an_answer_that_is_still_being_made_is_streamed_to_its_end(site):
    script = """
import time
from portal.web.server import Server
def application(environ, start_response):
    start_response("200 OK", [])
    for _ in range(40):
        yield bytes(1024**2)
        time.sleep(0.02)
server = Server(application, "127.0.0.1", 0)
server.stop_on_signals()
print("Port", server.port, "is open.")
server.run()
"""
    server = site.start("shell", "--no-imports", "-c", script)
    port = int(site.await_output(server, r"Port (\d+) is open")[1])
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", "/")
        answer = connection.getresponse()
        server.send_signal(signal.SIGTERM)
        time.sleep(1)  # Its thread fills waitress's buffer of 16 MB, and must wait for the reader.
        assert len(answer.read()) == 40 * 1024**2
    assert server.wait(20) == 0


@pytest.mark.parametrize(
    ("wait", "signals"),
    [("0.5", [signal.SIGTERM]), ("600", [signal.SIGINT, signal.SIGINT])],
    ids=["the wait passes", "a second Ctrl-C"],
)
def test_a_client_that_never_reads_is_cut_off(site, wait, signals):
    server, port = serve(site, TIELINE_STOP_WAIT=wait)
    download = begin_download(site, port)
    for number in signals:
        server.send_signal(number)
        wait_until(lambda: not is_listening(port), seconds=10)
    assert server.wait(30) == 0
    assert "Stopping with 1 request(s) unfinished." in site.output(server)
    with pytest.raises((IncompleteRead, ConnectionError)):
        download.read()


def test_a_job_in_hand_is_waited_for():
    with socket.create_server(("127.0.0.1", 0)) as mail_server:
        mail_server.settimeout(60)
        with clocked(EMAIL_URL=f"smtp://127.0.0.1:{mail_server.getsockname()[1]}") as site:
            headers = {"Authorization": f"Bearer {site.add_user('a@example.com', 'admin')[1]}"}
            server, port = serve(site)
            invited = {"email": "b@example.com", "role": "admin"}
            users = f"http://127.0.0.1:{port}/api/v1/users/"
            httpx.post(users, json=invited, headers=headers, trust_env=False, timeout=60)
            with mail_server.accept()[0]:  # The job waits for a greeting until this is closed.
                server.send_signal(signal.SIGTERM)
                wait_until(lambda: not is_listening(port), seconds=10)
                time.sleep(1)
                assert server.poll() is None
            assert server.wait(30) == 0
