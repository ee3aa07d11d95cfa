"""Against a local server that behaves as OASIS is documented to. It is never the real one."""

from datetime import timedelta

import pytest
from django.core.management import CommandError

from portal.jobs.models import Job
from settlements import tasks
from settlements.models import Price, Run
from settlements.oasis import fetching
from settlements.operations.runs import start_nightly_run
from tests import cast
from tests.helpers.oasis import THROTTLED, error, fetch


def test_it_is_off_until_configured(market):
    with pytest.raises(CommandError, match="Fetching is off"):
        fetch("--from=2026-07-15")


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
