"""A local server that behaves as OASIS is documented to. It is never the real one."""

import io
import threading
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.core.management import call_command

from tests.cast import zipped


class Report(NamedTuple):
    market: str
    version: str
    minutes: int


REPORTS = {
    "PRC_INTVL_LMP": Report("RTM", "3", 5),
    "PRC_RTPD_LMP": Report("RTPD", "3", 15),
    "PRC_LMP": Report("DAM", "12", 60),
}
THROTTLED = (200, b"<html><p>CAISO Acceptable Use Policy Violation. Please retry.</p></html>")


def error(code):
    """Return a reply that refuses a query. OASIS sends these with status 200, as zipped XML."""
    body = f"<OASISReport><ERROR><ERR_CODE>{code}</ERR_CODE><ERR_DESC>Sorry</ERR_DESC></ERROR></OASISReport>"
    return 200, zipped(**{"INVALID_REQUEST.xml": body})


def report(query):
    """Return the reply to a query: $42 for every node and interval, or OASIS's error code."""
    start, stop = (
        datetime.strptime(query[name], "%Y%m%dT%H:%M%z")
        for name in ("startdatetime", "enddatetime")
    )
    market, version, minutes = REPORTS[query["queryname"]]
    nodes, step = query["node"].split(","), timedelta(minutes=minutes)
    if len(nodes) > 10:
        return error(1017)
    if stop - start > timedelta(days=31):
        return error(1004)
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
    """Start the server. It notes each query in ``asked``, and sends any ``replies`` first.

    A reply is a status and a body, and may end with the seconds for a Retry-After header.
    """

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
        settings.OASIS_URL = f"http://127.0.0.1:{server.server_port}/SingleZip"
        settings.OASIS_PAUSE = 0
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def fetch(*options):
    """Run ``fetch_prices``, and return what it wrote to standard error."""
    errors = io.StringIO()
    call_command("fetch_prices", *options, stdout=io.StringIO(), stderr=errors)
    return errors.getvalue()
