import pytest

from tagging.models import Tag
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, at, load, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.dispatch import HE10


@pytest.fixture
def api(users):
    return Api(users.dispatcher)


def test_reviews_show_the_mw_the_hours_and_the_headroom(api, users, clock):
    load([tag(BOLT_IMPORT, profile=[cast.block(100, "10", "11")]), tag(EXPORT, 20)])
    clock.move_to(at("8:45"))
    scheduler = Api(users.scheduler)
    scheduler.post("tags", tag(profile=[cast.block(60, "9", "11")]), 201)
    export_id = Tag.objects.get(tag_id=f"TAG_{EXPORT}").pk
    scheduler.post(f"tags/{export_id}/adjust", HE10 | {"energy_mw": 5}, 202)
    assert [
        (row["present_mw"], row["peak_mw"], row["headroom"]) for row in api.every("reviews")
    ] == [
        (None, "60", [{"intertie": "CRAG", "now_mw": "50", "after_mw": "-10"}]),  # In HE11.
        ("20", "5", [{"intertie": "CRAG", "now_mw": "130", "after_mw": "145"}]),
    ]
    page = browser_for(users.dispatcher).get("/reviews/").text
    assert all(t in page for t in ("HE10-11", "20 to 5", "50 MW free, and 10 MW over if approved"))
