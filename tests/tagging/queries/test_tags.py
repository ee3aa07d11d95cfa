import pytest

from tagging.models import Tag
from tests import cast
from tests.cast import tag
from tests.helpers.clients import Api


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def test_a_dry_run_stores_nothing(api):
    answer = api.post("tags/check", tag(tokens={"CAISO_PRODUCT": "ENGY "}))
    assert (answer["verdict"], answer["findings"][0]["field"]) == ("zeroed", "CAISO_PRODUCT")
    assert [one["verdict"] for one in api.post("tags/check", [tag(), tag(ba="X")])] == [
        "approved",
        "denied",
    ]
    assert "one of your SCs" in str(api.post("tags/check", tag(cast.BOLT_IMPORT), 400))
    assert not Tag.objects.exists()
