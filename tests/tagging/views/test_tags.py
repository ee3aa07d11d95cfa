import re

import pytest

from tests.cast import award, load, tag
from tests.helpers.clients import Api, browser_for


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def test_a_withdrawn_tag_is_not_shown_as_approved(users, api):
    load([award(hasp_mw=100)])
    pk = api.post("tags", tag(), 201)["id"]
    answer = api.post(f"tags/{pk}/withdraw")
    assert (answer["verdict"], answer["standing"]) == ("approved", "withdrawn")
    browser = browser_for(users.viewer)
    heading = browser.get(f"/tags/{pk}/").text.partition("<h2")[0]
    for page in (heading, browser.get("/tags/").text):
        assert re.findall(r'class="badge \w+">(\w+)', page) == ["withdrawn"]
    header, row = browser.get("/tags/?export=csv").getvalue().decode().splitlines()
    assert header.endswith("dates,verdict,counts,finding,standing")
    assert (row.split(",")[5], row.split(",")[-1]) == ("approved", "withdrawn")


def test_the_list_finds_a_tag_that_has_ended_by_its_state_alone(users, api):
    states = ("denied", "withdrawn", "cancelled", "expired", "implemented")
    faulty = {"tokens": {"CAISO_PRODUCT": "ENGY "}}
    load(
        [
            *(tag(tag_id=state, state=state) for state in states),
            tag(tag_id="plain"),
            tag(tag_id="bad_path", ba="X"),
            tag(tag_id="faulty", tokens={"NOTE": '"state":"expired"'}),
            tag(tag_id="faulty_cancelled", state="cancelled", **faulty),
            tag(tag_id="faulty_implemented", state="implemented", **faulty),
        ]
    )
    browser = browser_for(users.viewer)

    def listed(wanted):
        table = browser.get("/tags/", {"verdict": wanted}).context["table"]
        return {row.tag.tag_id for row in table.shown}

    assert listed("approved") == {"plain", "implemented"}
    assert listed("denied") == {"denied", "bad_path"}
    assert listed("zeroed") == {"faulty", "faulty_implemented"}
    assert listed("cancelled") == {"cancelled", "faulty_cancelled"}
    assert listed("expired") == {"expired"}
    by_the_rules = {row["standing"] for row in api.every("tags", verdict="approved")}
    assert by_the_rules == {"approved", *states}
