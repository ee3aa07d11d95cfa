from datetime import timedelta
from random import Random

import pytest

from portal import markettime
from portal.imports.models import Upload
from settlements.demo import build, scenes
from settlements.demo.feed import DemoFeed
from settlements.demo.market import Market
from settlements.queries import risk
from tests.cast import DAY, at, awarded, export

ROUTE = scenes.DAILY[0].market_id


@pytest.fixture
def feed(db, clock, settings):
    settings.DEMO = True
    market = Market(Random(1))
    build._reference_data(market, since=DAY)
    build._ordinary_day(market, DAY, at("7"))
    build._load(market)
    return DemoFeed()


def test_the_demo_keeps_receiving_awards_tags_and_prices(feed, inbox, clock):
    day_ahead = awarded("da_mw", ROUTE)
    for now in ("7:02", "7:06", "8", "9:30", "14", "23", "24:05", "57"):
        clock.move_to(at(now))
        feed.tick()
        inbox.wait()
        [horizon] = risk.outlook(["ACME"], now=at(now)).horizons
        next_hour = markettime.position(
            markettime.floor(at(now), markettime.HOUR) + timedelta(minutes=105)
        )
        assert horizon.last_hasp == next_hour
    assert set(Upload.objects.values_list("state", flat=True)) == {"loaded"}
    assert awarded("da_mw", ROUTE) == day_ahead
    assert len(export("prices")) == len(scenes.TIES) * (288 + 96 + 24)
    assert {"matched", "under"} <= {
        row["status"] for row in export("matches", DAY + timedelta(1))
    } | {row["status"] for row in export("matches")}


def test_it_never_feeds_a_real_installation():
    with pytest.raises(RuntimeError):
        DemoFeed()
