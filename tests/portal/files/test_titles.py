import pytest

from tests import cast
from tests.cast import load, measured


@pytest.mark.parametrize(
    ("title", "each_interval"),
    [("All values in kWh", 1), ("Demand (GWh)", 1_000_000), ("Meter rated 500 kW", 1_000)],
)
def test_a_title_may_give_the_unit(market, title, each_interval):
    content = f"{title},,,\nsc,date,he,demand\nACME,7/15/2026,7,4000\n"
    if "GWh" in title:
        assert "expected a number from 0 to 1,000,000" in cast.refusal(content)
    else:
        load(content)
        assert measured() == {7: each_interval}


@pytest.mark.parametrize(("title", "hour"), [("Times are in UTC", 7), ("Printed 10:00 UTC", 14)])
def test_a_title_may_give_the_zone(market, title, hour):
    load(f"{title},,\nsc,start,demand\nACME,2026-07-15 13:00,4\n")
    assert measured() == {hour: 1}
