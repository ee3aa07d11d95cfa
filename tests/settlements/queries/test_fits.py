from datetime import date

from settlements.operations.rules import add_rule_set
from tests import cast
from tests.cast import award, load
from tests.helpers.bills import NEXT_DAY, PROPOSAL, TARIFF, bill_day, billed, page, short_day
from tests.helpers.clients import Api


def standings(billed_api):
    return {
        r["rules"]: (r["standing"], r["gap_amount"])
        for r in billed_api.get("bill/fits")["rule_sets"]
    }


def test_the_best_fit_is_among_rule_sets_that_are_settled_on_the_same_days(users):
    billed_api = Api(users.viewer)
    for day in (cast.DAY, NEXT_DAY):
        short_day(day)
    bill_day(*[TARIFF] * 4)
    bill_day(TARIFF + 10, TARIFF - 10, TARIFF, TARIFF, day=NEXT_DAY)
    cast.settle(cast.DAY, NEXT_DAY)
    cast.settle(rules="tariff-2021")
    assert standings(billed_api) == {
        "proposal-2018": ("compared", "5500.00"),  # 8 x 687.50
        "decline-2008": ("not settled", None),
        "tariff-2021": ("partly settled", None),
    }
    assert "No best fit yet" in page(users.viewer)

    cast.settle(NEXT_DAY, rules="tariff-2021")
    assert standings(billed_api)["tariff-2021"] == ("best fit", "20.00")
    assert billed_api.get("bill/fits")["best"] == "tariff-2021"
    assert "tariff-2021 fits best of the 2 rule sets compared" in page(users.viewer)
    assert billed_api.get("bill", rules="tariff-2021")["computed_amount"] == "16500.00"

    add_rule_set(actor=users.admin, name="twin", formula="tariff-2021", values={}, source="Test")
    assert standings(billed_api)["twin"] == ("not settled", None)
    cast.settle(cast.DAY, NEXT_DAY, rules="twin")
    assert (
        standings(billed_api)["twin"] == standings(billed_api)["tariff-2021"] == ("tied", "20.00")
    )
    assert billed_api.get("bill/fits")["best"] is None
    assert "These tie: tariff-2021, twin." in page(users.viewer)

    load(cast.prices(rtd=300))
    cast.settle()
    assert standings(billed_api)["twin"] == ("out of date", None)


def test_a_rule_set_does_not_win_by_lacking_a_price(users):
    billed_api = Api(users.viewer)
    short_day(fmm=None)  # Only proposal-2018 can do without it.
    bill_day(*[1] * 4)
    for rules in ("proposal-2018", "tariff-2021"):
        cast.settle(rules=rules)
    assert (
        standings(billed_api)["proposal-2018"]
        == standings(billed_api)["tariff-2021"]
        == ("incomplete", None)
    )

    short_day(NEXT_DAY)
    bill_day(*[PROPOSAL] * 4, day=NEXT_DAY)
    for rules in ("proposal-2018", "tariff-2021"):
        cast.settle(cast.DAY, NEXT_DAY, rules)
    assert standings(billed_api)["proposal-2018"] == ("best fit", "0.00")
    assert standings(billed_api)["tariff-2021"] == ("compared", "2750.00")  # 4 x 687.50
    assert billed_api.get("bill/fits")["incomplete_lines"] == 4


def test_a_monthly_charge_that_is_billed_in_one_sum_fits_once_the_month_is_settled(users):
    billed_api = Api(users.viewer)
    # 500 of 1,000 MWh are undelivered. The 200 above the threshold cost 50% x $250 each.
    load([award(hasp_mw=1000)], cast.prices(), [billed(200 * 125, hour_ending=24)])
    cast.settle()
    cast.settle(rules="decline-2008")
    assert not any(row["matches_month"] for row in billed_api.get("bill/fits")["rule_sets"])
    cast.settle(date(2026, 7, 1), date(2026, 7, 31), "decline-2008")
    assert billed_api.get("bill/fits")["best"] == "decline-2008"
    assert "the bill's total is its charge for the month" in page(users.viewer)
