"""Against a local server that behaves as OASIS is documented to. It is never the real one."""

import io
import threading
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.core.management import CommandError, call_command

from portal.jobs.models import Job
from portal.markettime import one_day
from settlements import tasks
from settlements.models import Price, Run
from settlements.oasis import client, fetching, retention
from settlements.operations.runs import start_nightly_run
from tests import cast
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


def test_it_is_off_until_configured(market):
    with pytest.raises(CommandError, match="Fetching is off"):
        fetch("--from=2026-07-15")


def test_a_long_fetch_stays_within_the_limits(oasis):
    fetch(
        "--from=2026-10-15",
        "--to=2026-11-14",
        "--market=DAM",
        *(f"--node=N {n}" for n in range(11)),
    )
    assert len(oasis.asked) == 4
    assert sum(sum(map(bool, row.slots)) for row in Price.objects.all()) == 11 * (31 * 24 + 1)


def test_it_pauses_between_requests_and_backs_off(oasis, settings, tmp_path):
    pauses, query = [], client.Query("FMM", ["N"], one_day(cast.DAY))
    oasis.replies = [(429, b""), THROTTLED, error(1015), (503, b"")]
    patient = client.Client(settings.OASIS_URL, 6, sleep=pauses.append)
    assert patient.download(query, tmp_path / "a")
    assert patient.download(query, tmp_path / "b")
    assert pauses == [12, 24, 48, 96, 6]


def test_no_data_is_a_note_and_a_failure_spares_the_other_downloads(oasis):
    oasis.replies = [error(1000)]
    assert "OASIS has no such prices" in fetch("--from=2026-07-15", "--market=RTD")
    oasis.replies = [error(1004), *[THROTTLED] * 5]
    with pytest.raises(CommandError, match="2 of the downloads failed"):
        fetch("--from=2026-07-15")
    assert set(Price.objects.values_list("market", flat=True)) == {"DAM"}


def test_a_reply_can_only_be_prices(oasis):
    oasis.replies = [(200, b"sc,name,pse_codes\nEVIL,Evil,EVIL01\n")]
    with pytest.raises(CommandError):
        fetch("--from=2026-07-15", "--market=DAM")


def test_the_nightly_fetch_takes_recent_days_and_earlier_gaps(oasis, settings):
    earlier = cast.DAY - timedelta(30)
    cast.load(
        [cast.award(trade_date=earlier, hasp_mw=1)],
        cast.prices(day=earlier, dam=None) + cast.prices("MEAD_NODE", earlier),
    )
    fetching.start_nightly_fetch(now=cast.at("25"))
    cast.drain()
    assert oasis.asked == []

    settings.OASIS_NIGHTLY = True
    for _ in range(2):
        fetching.start_nightly_fetch(now=cast.at("25"))
        cast.drain()
    assert [
        (q["market_run_id"], q["node"], q["startdatetime"][:8], q["enddatetime"][:8])
        for q in oasis.asked
    ] == [
        *(
            (market, "CRAG_NODE,MEAD_NODE", "20260625", "20260716")
            for market in ("RTM", "RTPD", "DAM")
        ),
        ("DAM", "CRAG_NODE", "20260615", "20260616"),
    ]


def test_a_correction_after_two_weeks_is_settled_that_night(oasis, settings, clock):
    cast.load(cast.prices(), [cast.award(da_mw=100)])
    start_nightly_run(now=cast.at("26"))
    cast.drain()
    assert cast.export("charges")[0]["deviation_amount"] == "3437.50"  # 25 MWh x 50% x $275

    settings.OASIS_NIGHTLY = True
    night = cast.DAY + timedelta(15)
    clock.move_to(cast.at("1", night))
    fetching.start_nightly_fetch(now=cast.at("1", night))
    clock.move_to(cast.at("2", night))
    tasks.nightly()
    assert not Run.objects.filter(nightly_for=night - timedelta(days=1)).exists()
    cast.drain()
    tasks.nightly()
    cast.drain()
    assert cast.export("charges")[0]["deviation_amount"] == "525.00"  # 25 MWh x 50% x $42
    assert len(oasis.asked) == 3


def test_an_oasis_that_is_down_is_left_alone_and_holds_up_no_run(oasis, settings):
    settings.OASIS_NIGHTLY = True
    oasis.replies = [(503, b"")] * 15
    fetching.start_nightly_fetch(now=cast.at("25"))
    cast.drain()
    assert len(oasis.asked) == 2 * 5
    assert "HTTP 503" in Job.objects.get(key__startswith="fetch").error
    assert not fetching.is_nightly_fetch_under_way(now=cast.at("26"))


def test_it_waits_as_long_as_oasis_asks_or_stops(oasis, settings, tmp_path):
    pauses, query = [], client.Query("DAM", ["N"], one_day(cast.DAY))
    oasis.replies = [(429, b"", "60"), (429, b"", "soon"), (429, b"", "3600")]
    patient = client.Client(settings.OASIS_URL, 6, sleep=pauses.append)
    for _ in range(2):
        with pytest.raises(client.FetchError, match="no requests for 3,600 seconds"):
            patient.download(query, tmp_path / "a")
    assert (pauses, len(oasis.asked)) == ([60, 24], 3)


@pytest.mark.parametrize(
    ("today", "oldest"),
    [("2026-07-15", "2023-04-15"), ("2026-05-31", "2023-02-28"), ("2026-03-01", "2022-12-01")],
)
def test_oasis_keeps_39_months(today, oldest):
    assert str(retention.oldest_kept(date.fromisoformat(today))) == oldest


def test_years_past_retention_are_named_so_after_one_request(oasis):
    oasis.replies = [error(1000)]
    said = fetch("--from=2019-01-01", "--to=2022-12-31", "--market=DAM", "--node=N")
    assert len(oasis.asked) == 1
    [line] = said.splitlines()
    assert all(text in line for text in ("2019-01-01", "2022-12-31", "past OASIS's retention"))


def test_old_dates_that_oasis_still_has_are_loaded(oasis):
    said = fetch("--from=2023-04-13", "--to=2023-04-16", "--market=DAM", "--node=N")
    assert [query["startdatetime"][:8] for query in oasis.asked] == ["20230415", "20230413"]
    assert Price.objects.count() == 4
    assert said.count("back to 2023-04-15, so some may be gone") == 1
