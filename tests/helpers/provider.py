"""A small OpenID Connect provider on loopback."""

import json
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt

DISCOVERY = "/.well-known/openid-configuration"
SILENT, TRICKLING, HANGING_UP = object(), object(), object()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if address.path == "/authorization" and provider.passes_on_to:
            self.redirect(f"{provider.passes_on_to}{self.path}")
        elif address.path == "/authorization":
            provider.asked = query
            back = urlencode({"code": "c", "state": query["state"]})
            self.redirect(f"{query['redirect_uri']}?{back}")
        else:
            time.sleep(provider.pause)
            with suppress(OSError):
                self.reply(provider.replies().get(address.path, 404))

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posted = dict(parse_qsl(body.decode()))
        self.do_GET()

    def redirect(self, url):
        self.send_response(302)
        self.send_header("Location", url)
        self.end_headers()

    def reply(self, reply):
        if reply is SILENT:
            self.server.closing.wait(5)
        if reply is SILENT or reply is HANGING_UP:
            return
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        if reply is TRICKLING:
            for _ in range(100):
                self.wfile.write(b" ")
                self.server.closing.wait(0.05)
        else:
            self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    def log_message(self, *args):
        pass


class Provider(ThreadingHTTPServer):
    """``person`` is its user-info answer, and ``id_token`` any claims of its ID token.

    ``instead`` gives a path another answer: JSON, bytes, a status or one of the faults above.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = self.authorises_at = f"http://127.0.0.1:{self.server_port}"
        self.person, self.id_token, self.instead = {}, None, {}
        self.passes_on_to, self.pause, self.closing = "", 0, threading.Event()

    def replies(self):
        token = {"access_token": "secret-token", "token_type": "Bearer"}
        if self.id_token is not None:
            usual = {"iss": self.url, "aud": "id", "sub": "1", "exp": 2**33}
            token["id_token"] = jwt.encode(usual | self.id_token, "k" * 32)
        return {
            DISCOVERY: self.configuration(),
            "/token": token,
            "/userinfo": {"sub": "1"} | self.person,
        } | self.instead

    def configuration(self):
        return {
            "issuer": self.url,
            "authorization_endpoint": f"{self.authorises_at}/authorization",
            "token_endpoint": f"{self.url}/token",
            "userinfo_endpoint": f"{self.url}/userinfo",
            "jwks_uri": f"{self.url}/keys",
        }

    def environment(self):
        return {
            "TIELINE_OIDC_URL": self.url,
            "TIELINE_OIDC_CLIENT_ID": "id",
            "TIELINE_OIDC_SECRET": "$ecret",
            "no_proxy": "127.0.0.1",
        }


@contextmanager
def running():
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield provider
        finally:
            provider.closing.set()
            provider.shutdown()
