"""The check, the form and Adjust set each hour of a tag beside its award."""

import pytest

from tests import cast
from tests.cast import IMPORT, award, block, load, tag
from tests.helpers.clients import Api, browser_for


@pytest.fixture
def page(users):
    load(cast.prices(rtd=100))
    return browser_for(users.scheduler)


def hours(user, document):
    names = ("hour_ending", "award_mw", "tagged_mw", "status", "estimated_amount")
    return [tuple(map(hour.get, names)) for hour in Api(user).post("tags/check", document)["hours"]]


def test_the_check_gives_each_hours_award_status_and_dollars(page, users):
    load([award(hour_ending=hour, hasp_mw=75) for hour in (9, 10, 11, 12)])
    profile = [block(750), block(75, "10", "11"), block(70, "11", "13")]
    assert hours(users.scheduler, tag(profile=profile)) == [
        (10, "75", "750", "over", "33750.00"),  # 675 MWh x 50% x $100
        (11, "75", "75", "matched", "0.00"),
        (12, "75", "70", "under", "250.00"),
        (13, None, "70", "unawarded", "3500.00"),
    ]


def test_other_tags_add_up_and_one_with_the_same_id_is_replaced(page, users):
    load([award(hasp_mw=100)], [tag(mw=60, tag_id="A"), tag(mw=999, tag_id="B")])
    assert hours(users.scheduler, tag(mw=40, tag_id="B")) == [(10, "100", "100", "matched", "0.00")]


def test_a_zeroed_tag_is_set_beside_the_award_that_it_was_meant_for(page, users):
    load([award(hasp_mw=100)])
    stray = tag(tokens={"CAISO_RES_ID": f"{IMPORT} "})
    assert hours(users.scheduler, stray) == [(10, "100", "0", "zeroed", "5000.00")]
    assert hours(users.dispatcher, stray) == [(10, "100", "0", "zeroed", None)]
