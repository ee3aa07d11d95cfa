"""The portal behind a real nginx, with the configuration in docs/deployment.md."""

import csv
import json
import quopri
import random
import re
import ssl
import subprocess
import threading
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest

from benchmarks.installation import wait_until
from tests import cast
from tests.cast import award
from tests.installed.conftest import clocked, load
from tests.installed.servers import documented, free_port, program, running

MB = 1024**2
HOST_LINE = "proxy_set_header Host $host;"
ADMIN = "admin@example.com"


@pytest.fixture(scope="module")
def provider():
    """Enough of an OpenID Connect provider for a sign-in to begin."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            names = ("authorization", "token", "userinfo")
            endpoints = {f"{name}_endpoint": f"{url}/{name}" for name in names}
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"issuer": url, **endpoints}).encode())

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield url
        server.shutdown()


@pytest.fixture(scope="module")
def portal(provider):
    program("nginx")
    port, https_port = free_port(), free_port()
    url = f"https://localhost:{https_port}"
    with clocked(
        TIELINE_URL=url,
        TIELINE_PROXY="::1, 127.0.0.0/31",
        TIELINE_OIDC_URL=provider,
        TIELINE_OIDC_CLIENT_ID="id",
        TIELINE_OIDC_SECRET="secret",
    ) as site:
        subprocess.run(
            [
                *(program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes"),
                *("-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"),
                *("-keyout", "key.pem", "-out", "certificate.pem"),
            ],
            cwd=site.folder,
            check=True,
            capture_output=True,
        )
        awards = [award(hour_ending=hour, hasp_mw=120) for hour in range(1, 25)]
        load(site, awards=awards, prices=cast.prices(), **cast.REFERENCE)
        site.run("settle", "--from", cast.DAY)
        password, token = site.add_user(ADMIN, "admin")
        site.await_output(site.start("serve", "--port", port), "Tieline is at")
        yield SimpleNamespace(
            site=site, url=url, port=port, https_port=https_port, password=password, token=token
        )


@pytest.fixture(params=["as printed"])
def nginx(request, portal, tmp_path):
    """Only ports, paths and names are changed. Gives the plain http address."""
    http_port, servers = free_port(), documented("nginx")
    changes = {
        "listen 80;": f"listen 127.0.0.1:{http_port};",
        "listen 443 ": f"listen 127.0.0.1:{portal.https_port} ",
        "127.0.0.1:8000": f"127.0.0.1:{portal.port}",
        "https://tieline.example.com": portal.url,
        "tieline.example.com": "localhost",
        "/etc/ssl/tieline": str(portal.site.folder),
        HOST_LINE: HOST_LINE if request.param == "as printed" else "",
    }
    for printed, ours in changes.items():
        assert printed in servers
        servers = servers.replace(printed, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {tmp_path / kind};" for kind in kinds)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {folders}\n{servers} }}"
    )
    command = [program("nginx"), "-e", "stderr", "-p", tmp_path, "-c", tmp_path / "nginx.conf"]
    with running(command, portal.https_port, tmp_path / "nginx.log"):
        yield f"http://localhost:{http_port}"


either_host_header = pytest.mark.parametrize(
    "nginx", ["as printed", "with the default Host"], indirect=True
)


@pytest.fixture
def connect(portal, nginx):
    clients = []

    def client(source="127.0.0.1", **headers):
        trust = ssl.create_default_context(cafile=portal.site.folder / "certificate.pem")
        transport = httpx.HTTPTransport(verify=trust, local_address=source)
        headers["Origin"] = portal.url
        clients.append(
            httpx.Client(
                base_url=portal.url,
                transport=transport,
                headers=headers,
                timeout=60,
                trust_env=False,
            )
        )
        return clients[-1]

    yield client
    for made in clients:
        made.close()


@pytest.fixture
def api(portal, connect):
    return connect(Authorization=f"Bearer {portal.token}")


def submit(client, path, headers=None, **form):
    if "csrftoken" not in client.cookies:
        client.get("/accounts/login/")
    form["csrfmiddlewaretoken"] = client.cookies["csrftoken"]
    return client.post(path, data=form, headers=headers)


@either_host_header
def test_signing_in_stays_on_the_public_address_with_secure_cookies(portal, connect):
    client = connect()
    assert client.get("/", follow_redirects=True).url == f"{portal.url}/accounts/login/?next=/"
    answer = submit(client, "/accounts/login/", login=ADMIN, password=portal.password)
    assert answer.is_redirect
    assert all(cookie.secure for cookie in client.cookies.jar if cookie.name != "messages")
    assert "max-age=31536000" in answer.headers["Strict-Transport-Security"]
    page = client.get("/imports", follow_redirects=True)
    assert (page.status_code, page.url) == (200, f"{portal.url}/imports/")
    assert client.get("/static/tieline.js").status_code == 200


def test_plain_http_is_sent_to_the_public_address_but_health_checks_are_not(portal, nginx):
    direct = f"http://127.0.0.1:{portal.port}"
    for start in (nginx, direct):
        answer = httpx.get(f"{start}/tags/?sc=ACME", trust_env=False)
        assert answer.headers["Location"] == f"{portal.url}/tags/?sc=ACME"
    for check in ("healthz", "readyz"):
        assert httpx.get(f"{direct}/{check}", trust_env=False).status_code == 200


@either_host_header
def test_the_apis_next_link_can_be_followed(portal, api):
    first = api.get("/api/v1/scs/", params={"limit": 1}).json()
    assert first["next"].startswith(f"{portal.url}/api/v1/scs/?")
    assert api.get(first["next"]).json()["results"] != first["results"]


@either_host_header
def test_links_in_mail_use_the_public_address(portal, connect, api):
    email = f"{random.randrange(10**9)}@example.com"
    assert api.post("/api/v1/users/", json={"email": email, "role": "admin"}).status_code == 201
    assert submit(connect(), "/accounts/password/reset/", email=email).is_redirect

    def links():
        files = portal.site.folder.glob("home/mail/*")
        mails = [mail for file in files for mail in file.read_text().split("-" * 79)]
        text = "".join(mail for mail in mails if f"To: {email}" in mail)
        if "quoted-printable" in text:
            text = quopri.decodestring(text.encode()).decode()
        return re.findall(r"http\S+/reset/key/\S+", text)

    wait_until(lambda: len(links()) == 2, seconds=30)  # The invitation, and the reset.
    for link in links():
        assert link.startswith(f"{portal.url}/accounts/")
        assert 'type="password"' in connect().get(link, follow_redirects=True).text


@either_host_header
def test_single_sign_on_calls_back_to_the_public_address(portal, connect):
    answer = submit(connect(), "/accounts/oidc/sso/login/")
    asked = parse_qs(urlsplit(answer.headers["Refresh"].removeprefix("0; url=")).query)
    assert asked["redirect_uri"] == [f"{portal.url}/accounts/oidc/sso/login/callback/"]


def test_a_large_upload_arrives_whole(api):
    content = random.Random(0).randbytes(20 * MB)  # Over the limit for other paths.
    sent = api.post("/api/v1/imports/", files={"file": ("large.bin", content)})
    assert sent.status_code == 202
    assert api.get(f"/api/v1/imports/{sent.json()['id']}/original/").content == content
    # It is Tieline that refuses this for its missing CSRF token, and not nginx for its size.
    assert api.post("/imports/", files={"file": ("large.bin", content)}).status_code == 403


def test_an_export_is_streamed_whole(portal, connect):
    client = connect()
    submit(client, "/accounts/login/", login=ADMIN, password=portal.password)
    query = {"from": str(cast.DAY), "to": str(cast.DAY), "export": "csv"}
    answer = client.get("/charges/lines/", params=query)
    assert answer.headers["Transfer-Encoding"] == "chunked"
    assert len(list(csv.DictReader(answer.text.splitlines()))) == 24 * 4


def test_tieline_itself_explains_a_body_over_its_limit(api):
    answer = api.post("/api/v1/users/", json={"email": "x" * 6 * MB})
    assert (answer.status_code, "limit of 5 MB" in answer.json()["detail"]) == (400, True)


def test_a_request_over_2049_mb_is_refused_before_it_is_sent(portal):
    with closing(HTTPConnection("127.0.0.1", portal.port, timeout=30)) as direct:
        direct.request("POST", "/imports/", headers={"Content-Length": str(2049 * MB + 1)})
        assert direct.getresponse().status == 413


def test_the_open_pages_are_limited_in_size_and_rate(connect):
    client = connect()
    assert client.post("/accounts/login/", data={"login": "x" * 65 * 1024}).status_code == 413
    assert any(client.get("/accounts/absent/").status_code == 429 for _ in range(500))


def test_failed_sign_ins_count_against_the_clients_own_address(portal, connect):
    guesser = connect("127.0.0.2")

    def is_locked_out(number):
        claim = {"X-Forwarded-For": f"192.0.2.{number}"}
        form = {"login": f"{number}@example.com", "password": "wrong"}
        return "Too many" in submit(guesser, "/accounts/login/", claim, **form).text

    assert any(map(is_locked_out, range(40)))
    other = connect("127.0.0.3")
    assert submit(other, "/accounts/login/", login=ADMIN, password=portal.password).is_redirect
