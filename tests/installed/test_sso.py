"""Single sign-on, against a small OpenID Connect provider on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from tests.installed.conftest import clocked


@pytest.fixture(scope="module")
def provider():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            query = dict(parse_qsl(address.query))
            replies = {
                "/.well-known/openid-configuration": {
                    "issuer": server.url,
                    **{
                        f"{name}_endpoint": f"{server.url}/{name}"
                        for name in ("authorization", "token", "userinfo")
                    },
                },
                "/token": {"access_token": "a", "token_type": "Bearer"},
                "/userinfo": server.person,
            }
            self.send_response(200 if address.path in replies else 302)
            if address.path == "/authorization":
                self.send_header(
                    "Location",
                    f"{query['redirect_uri']}?{urlencode({'code': 'c', 'state': query['state']})}",
                )
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(replies.get(address.path)).encode())

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.do_GET()

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.person = f"http://127.0.0.1:{server.server_port}", {}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.browser
def test_it_admits_only_known_users_with_a_verified_address(provider, visit):
    settings = {
        "TIELINE_OIDC_URL": provider.url,
        "TIELINE_OIDC_CLIENT_ID": "id",
        "TIELINE_OIDC_SECRET": "secret",
    }
    with clocked(no_proxy="127.0.0.1", **settings) as site:
        site.add_user("known@example.com", "dispatcher")
        url = site.serve()
        for email, is_verified, heading in (
            ("stranger@example.com", True, "You have no account here"),
            ("known@example.com", False, "You have no account here"),
            ("known@example.com", True, "Reviews"),
        ):
            provider.person = {"sub": email, "email": email, "email_verified": is_verified}
            page = visit(url, email, None)
            page.get_by_role("button", name="Use single sign-on").click()
            expect(page.get_by_role("heading", level=1)).to_have_text(heading)
            page.close()
