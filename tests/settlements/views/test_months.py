from decimal import Decimal

from tests import cast
from tests.cast import award, load, prices, settle, statement
from tests.helpers.clients import Api, browser_for


def test_a_month_with_only_missing_prices_shows_no_amount(users):
    load([award(hasp_mw=5)])
    settle()
    assert Api(users.viewer).get("month")["by_day"][0]["amount"] is None
    assert statement().totals.known_amount is None
    assert statement().deviation_mwh == Decimal(5)


def test_a_tables_export_keeps_the_words_that_stand_for_an_amount(users):
    load([award(da_mw=8), award(cast.DYNAMIC, bid_option="dynamic", fmm_mw=5)])
    settle()
    load(prices(fmm=None))
    settle()
    page, address = browser_for(users.viewer), f"/charges/statements/{statement().pk}/"
    assert b"exempt" in page.get(f"{address}?export=csv").getvalue()
    assert b"incomplete,275.00" in page.get(f"{address}changes/?export=csv").getvalue()
