import re
from datetime import date

import pytest

from portal.accounts.operations import add_user
from tests import cast
from tests.cast import award, load, prices, settle, tag
from tests.helpers.clients import Api, browser_for


@pytest.fixture
def admin(db, clock):
    return add_user(actor=None, email="admin@example.com", role="admin", scs=[])


def lacking(admin):
    steps = Api(admin).get("checklist")["results"]
    return {s["title"]: s["says"] for s in steps if not (s["is_done"] or s["is_optional"])}


def test_each_step_says_what_it_lacks_until_it_is_done(admin):
    assert len(lacking(admin)) == 7
    client = browser_for(admin)
    templates = re.findall(r'href="(/imports/templates/.*?)"', client.get("/manage/start/").text)
    assert [client.get(address).status_code for address in templates] == [200] * 7
    load(*cast.REFERENCE.values())
    assert list(lacking(admin)) == ["Awards", "Tags", "Prices", "Settle the day"]
    load([award(trade_date=date(2026, 7, 16), hasp_mw=1)])
    assert "have not begun" in lacking(admin)["Awards"]

    load([award(hasp_mw=120)], prices(rtd=None))
    assert lacking(admin) == {
        "Tags": "2026-07-15 has none for ACME, so every award is charged.",
        "Prices": "2026-07-15 lacks some or all of these: RTD at CRAG_NODE.",
        "Settle the day": "2026-07-15 is not settled on its present inputs for ACME.",
    }
    load([tag(mw=80)])
    settle()
    assert "4 lines cannot be priced" in lacking(admin)["Settle the day"]
    load(prices())
    assert list(lacking(admin)) == ["Settle the day"]
    settle()
    assert lacking(admin) == {}
    assert "= $1,375.00" in client.get(client.get("/manage/start/").context["line_url"]).text


def test_it_is_an_administrators_first_page_until_there_is_a_line(admin):
    client = browser_for(admin)
    load(*cast.REFERENCE.values())
    settle()  # As the first nightly run does, with nothing to settle.
    assert client.get("/").url == "/manage/start/"
    load([award(hasp_mw=1)])
    settle()
    assert client.get("/").url == "/today/"


def test_the_example_downloads_as_one_file_that_loads_and_lacks_nothing(admin):
    load(browser_for(admin).get("/manage/start/example/").getvalue())
    settle()
    assert lacking(admin) == {}
    charges = {row["cause"]: row["deviation_amount"] for row in cast.export("charges")}
    # Each is a quarter of the MW, at half the hour's mean RTD price.
    assert charges == {
        "": "0.00",
        "under": f"{40 / 4 * 275 / 2:.2f}",
        "zeroed tag": f"{50 / 4 * 48 / 2:.2f}",
        "declined": f"{40 / 4 * 24 / 2:.2f}",
    }
