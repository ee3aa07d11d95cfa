from datetime import date

import pytest

from tests.cast import BOLT_IMPORT, DAY, EXPORT, award, load, prices, settle, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.replay import replayed

AUGUST = date(2026, 8, 3)


@replayed
def settle_july_and_august():
    declined = {"ads_mw": 0, "hasp_mw": 100}
    load(
        [
            award(hasp_mw=120),  # 40 MWh under.
            award(hour_ending=11, hasp_mw=8),  # 8 MWh with no tag.
            award(hour_ending=12, decline_reason="Line Down", **declined),
            *(
                award(hour_ending=h, decline_reason="Bad Bid Submitted", **declined)
                for h in (13, 14, 15)
            ),
            award(EXPORT, hour_ending=12, hasp_mw=20, ads_mw=0),
            award(BOLT_IMPORT, decline_reason="Unit Derate", **declined),
            award(trade_date=AUGUST, hasp_mw=4),  # With no price.
        ],
        [tag(mw=80)],
        prices(),
    )
    settle()
    settle(AUGUST)


@pytest.fixture
def viewer(users):
    """A MWh costs $137.50 under the proposal, and is a potential $125 under the decline charge."""
    settle_july_and_august()
    return users.viewer


def test_months_by_direction_are_blank_until_their_rule_set_is_settled(viewer):
    def months():
        names = ("month", "direction", "charge_amount", "deviation_mwh")
        names += ("decline_amount", "potential_amount", "undelivered_mwh")
        return [tuple(row[n] for n in names) for row in Api(viewer).get("trends")["by_month"]]

    assert months() == [
        ("2026-07", "import", "61600.00", "448", None, None, None),
        ("2026-07", "export", "2750.00", "20", None, None, None),
        ("2026-08", "import", None, "4", None, None, None),
        ("2026-08", "export", "0.00", "0", None, None, None),
    ]
    settle(rules="decline-2008")
    # The decline charge sees a tag only in intervals 3 and 4, so it finds 400 + 20 + 4 MWh. The
    # 124 MWh above the threshold of 300 are charged.
    assert months()[:2] == [
        ("2026-07", "import", "61600.00", "448", "15500.00", "53000.00", "424"),
        ("2026-07", "export", "2750.00", "20", "0.00", "2500.00", "20"),
    ]


def test_declines_no_shows_and_hours_by_day(viewer):
    july, august = Api(viewer).get("trends")["by_day"]
    assert (july["declined_mwh"], july["no_show_mwh"], july["other_mwh"]) == ("420", "8", "40")
    hours = {hour["hour_ending"]: hour["charge_amount"] for hour in july["hours"]}
    assert [hours[hour] for hour in (9, 10, 11, 12)] == ["0.00", "5500.00", "1100.00", "16500.00"]
    assert august["hours"][9] == {"hour_ending": 10, "charge_amount": None, "incomplete_lines": 4}


def test_reasons_by_direction_hold_only_ones_own_scs(viewer):
    trends = Api(viewer).get("trends")
    assert [(r["direction"], r["reason"], r["declined_mwh"]) for r in trends["by_reason"]] == [
        ("export", "No reason given", "20"),
        ("import", "Bad Bid Submitted", "300"),
        ("import", "Line Down", "100"),
    ]
    assert trends["share_outside_control"] == {"export": "0", "import": "0.25"}


def test_each_bar_leads_to_lines_that_add_up_to_it(viewer):
    client = browser_for(viewer)
    page = client.get("/charges/trends/")

    def totals(chart):
        return [client.get(bar["url"]).context["total"] for bar in chart.bars]

    charges = page.context["month_charts"][0]
    assert [total.charge.amount for total in totals(charges)] == [61600, 2750]
    assert [total.deviation_mwh for total in totals(page.context["day_chart"])] == [420, 8, 4]
    assert page.text.count("Not settled") == (AUGUST - DAY).days - 1


def test_with_nothing_settled_there_is_no_chart(users):
    page = browser_for(users.viewer).get("/charges/trends/").text
    assert "Nothing is settled" in page
    assert "<svg" not in page.partition("<main")[2]
    assert Api(users.viewer).get("trends")["by_month"] == []
