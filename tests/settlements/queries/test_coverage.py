from tests.cast import DAY, award, load, prices
from tests.helpers.clients import Api


def test_coverage_names_what_each_day_lacks(users):
    load([award(hasp_mw=5)], prices(dam=None) + prices("MEAD_NODE")[1:])
    day = Api(users.viewer).every("coverage")[14]
    assert day == {
        "trade_date": str(DAY),
        "awards": [],
        "tags": ["ACME"],
        "demand": ["ACME"],
        "prices": ["CRAG DAM", "MEAD RTD"],
    }
