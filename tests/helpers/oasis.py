"""A local server that behaves as OASIS is documented to. It is never the real one."""

import io
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.core.management import call_command

from tests.cast import zipped

REPORTS = {
    "PRC_INTVL_LMP": ("RTM", "3", 5),
    "PRC_RTPD_LMP": ("RTPD", "3", 15),
    "PRC_LMP": ("DAM", "12", 60),
}
THROTTLED = (200, b"<html><p>CAISO Acceptable Use Policy Violation. Please retry.</p></html>")


def error(code):
    body = f"<OASISReport><ERROR><ERR_CODE>{code}</ERR_CODE><ERR_DESC>Sorry</ERR_DESC></ERROR></OASISReport>"
    return 200, zipped(**{"INVALID_REQUEST.xml": body})


def report(query):
    start, stop = (
        datetime.strptime(query[name], "%Y%m%dT%H:%M%z")
        for name in ("startdatetime", "enddatetime")
    )
    market, version, minutes = REPORTS[query["queryname"]]
    nodes, step = query["node"].split(","), timedelta(minutes=minutes)
    if stop - start > timedelta(days=31) or len(nodes) > 10:
        return error(1004 if len(nodes) <= 10 else 1017)
    if (query["market_run_id"], query["version"], query["resultformat"]) != (market, version, "6"):
        return error(1001)
    rows = (
        f"{(start + step * n).isoformat()},{node},{market},LMP,42\n"
        for node in nodes
        for n in range((stop - start) // step)
    )
    return 200, zipped(
        **{"a.csv": "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,MW\n" + "".join(rows)}
    )


@pytest.fixture
def oasis(market, settings):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(dict(parse_qsl(urlsplit(self.path).query)))
            reply = server.replies.pop(0) if server.replies else report(server.asked[-1])
            status, body, *retry_after = reply
            self.send_response(status)
            for seconds in retry_after:
                self.send_header("Retry-After", seconds)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.replies = [], []
        settings.OASIS_URL, settings.OASIS_PAUSE = (
            f"http://127.0.0.1:{server.server_port}/SingleZip",
            0,
        )
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def fetch(*options):
    errors = io.StringIO()
    call_command("fetch_prices", *options, stdout=io.StringIO(), stderr=errors)
    return errors.getvalue()
