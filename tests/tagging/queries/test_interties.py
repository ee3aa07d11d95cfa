import pytest

from tests.cast import BOLT_EXPORT, award, load, tag
from tests.helpers.clients import Api, browser_for, html_of
from tests.helpers.dispatch import PARTLY_ACCEPTED


@pytest.fixture
def api(users):
    return Api(users.dispatcher)


def test_awarded_accepted_and_tagged_interchange_stand_side_by_side(api, users):
    load([award(hasp_mw=120), PARTLY_ACCEPTED], [tag(mw=110), tag(BOLT_EXPORT, 25)])
    row = next(row for row in api.every("net-schedules") if row["hour_ending"] == 10)
    assert [row[name] for name in ("awarded_mw", "accepted_mw", "net_mw")] == ["70", "95", "85"]
    page = html_of(browser_for(users.dispatcher).get("/interties/"))
    assert all(f">{mw}<" in page for mw in (70, 95, 85))


def test_interchange_is_not_zero_but_unknown_until_awards_are_loaded(api, users):
    def awarded_accepted_and_tagged():
        row = next(row for row in api.every("net-schedules") if row["hour_ending"] == 10)
        return [row[name] for name in ("awarded_mw", "accepted_mw", "net_mw")]

    browser, hour_page = browser_for(users.dispatcher), "/interties/hour/?intertie=CRAG&hour=10"
    load([tag(mw=110)])
    assert awarded_accepted_and_tagged() == [None, None, "110"]
    exported = browser.get("/interties/?export=csv").getvalue().decode()
    assert "CRAG,2026-07-15,10,110,0,," in exported.splitlines()
    assert "No awards are loaded" in browser.get("/interties/").text
    page = browser.get(hour_page).text
    assert "No awards are loaded" in page
    assert ">0<" not in page

    load([award(hasp_mw=120)])
    assert awarded_accepted_and_tagged() == ["120", "120", "110"]
    assert "No awards are loaded" not in browser.get(hour_page).text
