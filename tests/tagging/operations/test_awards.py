import pytest

from tagging.models import Award
from tests.cast import at, award, load
from tests.helpers.clients import Api


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def test_an_ads_answer_needs_a_reason_and_comes_before_the_hour(api, clock):
    load([award(hasp_mw=100)])
    path = f"awards/{Award.objects.get().pk}/ads"
    assert "reason" in api.post(path, {"hour_ending": 10, "answer": "decline"}, 400)
    assert "mw" in api.post(
        path, {"hour_ending": 10, "answer": "partial", "mw": 101, "reason": "Line Down"}, 400
    )
    clock.move_to(at("9:01"))
    assert "has begun" in str(api.post(path, {"hour_ending": 10, "answer": "accept"}, 400))
