from decimal import Decimal

from tests import cast
from tests.cast import IMPORT, at, award, load, tag
from tests.helpers.bills import (
    NEXT_DAY,
    POTENTIAL,
    PROPOSAL,
    SECOND,
    bill_day,
    billed,
    dispute,
    page,
    short_day,
    subtotal,
    words,
)
from tests.helpers.clients import Api, browser_for

AGREES = "The bill agrees"


def test_differences_above_the_tolerance_and_lines_on_one_side(billed_api):
    def found(**query):
        return [
            (d["market_id"], d["hour_ending"], d["interval"], d["kind"], d["difference_amount"])
            for d in billed_api.every("differences", **query)
        ]

    assert found() == [
        (IMPORT, 10, 2, "amounts differ", "25.00"),
        (IMPORT, 10, 4, "not on the bill", "-1375.00"),
        (IMPORT, 11, None, "amounts differ", "0.03"),
        ("ACME_MEAD_I", 10, None, "incomplete here", None),
        ("GHOST", 10, None, "only on the bill", "-12.50"),
    ]
    assert (len(found(tolerance="0")), len(found(tolerance="25"))) == (6, 2)


def test_the_bill_agrees_only_when_all_of_it_is_compared_with_current_statements(users):
    billed_api = Api(users.viewer)

    def check(verdict, sentence):
        shown = page(users.viewer)
        assert billed_api.get("bill")["verdict"] == verdict
        assert sentence in shown
        assert (AGREES in shown) == (verdict == "agrees")

    check("no bill", "No bill is loaded")
    assert billed_api.get("bill")["billed"] is None
    short_day()
    short_day(NEXT_DAY, rtd=None)
    bill_day(*[PROPOSAL] * 4)
    check("not settled", "None of it is settled")
    assert (billed_api.get("bill")["computed_amount"], billed_api.get("bill")["differing"]) == (
        None,
        None,
    )

    cast.settle()
    check("agrees", f"{AGREES} with the statements for 2026-07-15.")
    bill_day(*[PROPOSAL] * 4, day=NEXT_DAY)
    check("unconfirmed", "Not settled, so not compared: 2026-07-16, billed at $5,500.00")
    cast.settle(NEXT_DAY)
    check("unconfirmed", "Incomplete, so not compared: 4 lines, billed at $5,500.00")
    load(cast.prices(day=NEXT_DAY))
    cast.settle(cast.DAY, NEXT_DAY)
    check("agrees", "for 2026-07-15 to 2026-07-16.")

    load(cast.prices(day=NEXT_DAY, rtd=300))
    check("unconfirmed", "inputs have changed since the last run: 2026-07-16")
    cast.settle(NEXT_DAY)
    check("differs", "differs on 4 lines")
    bill_day(1500, 1500, 1500, "1500.01", day=NEXT_DAY)
    check("within tolerance", "The tolerance hides 1 line")
    bill_day(*[1500] * 4, day=NEXT_DAY)
    check("agrees", AGREES)


def test_totals_are_for_the_month_whatever_hides_the_differences(billed_api, users):
    dispute(billed_api, SECOND)
    for query in ({}, {"tolerance": 5000}, {"stance": "accepted"}):
        got = billed_api.get("bill", **query)
        # 1,375 + 1,400 + 1,375.01 + 1,100.03 - 12.50 + 9, against 4 x 1,375 + 8 MWh x 137.50.
        assert (got["billed"], got["computed_amount"]) == (subtotal(6, "5246.54"), "6600.00")
        assert got["billed_incomplete"] == subtotal(1, "9.00")
        assert got["differing"] == subtotal(5, str(Decimal("5246.54") - 9 - 6600))
        assert got["overbilled"] == subtotal(3, "25.04")
        assert got["underbilled"] == subtotal(2, "-1387.50")
        assert got["disputed"] == got["pending"] == subtotal(1, "25.00")
        shown = page(users.viewer, **query)
        assert AGREES not in shown
        assert all(text in shown for text in ("$5,246.54", "$6,600.00", "1,362.46"))
    assert "The Decision filter hides 5 lines" in page(users.viewer, stance="accepted")
    assert "The tolerance hides 5 lines" in page(users.viewer, tolerance=5000)
    assert len(billed_api.every("differences", stance="disputed")) == 1


def test_days_that_the_bill_does_not_cover_are_left_out_and_said_to_be(users):
    short_day()
    short_day(NEXT_DAY)
    cast.settle(cast.DAY, NEXT_DAY)
    bill_day(*[PROPOSAL] * 4)
    response = browser_for(users.viewer).get("/bills/")
    assert "1 settled day of this month that the bill does not cover, computed at $5,500.00" in (
        words(response)
    )
    link = "/charges/lines/?from=2026-07-15&amp;to=2026-07-15&amp;sc=ACME"
    assert link in response.content.decode()


def test_an_hour_that_lacks_one_price_is_left_out_whole(users):
    gap = at("9:45").isoformat()
    prices = [row for row in cast.prices() if row["interval_start"] != gap]
    load([award(hasp_mw=120)], [tag(mw=80)], prices, [billed(4 * PROPOSAL)])
    cast.settle()
    got = Api(users.viewer).get("bill")
    assert (got["verdict"], got["differing"]) == ("unconfirmed", None)
    assert got["computed_amount"] == got["computed_incomplete_amount"] == f"{3 * PROPOSAL}.00"


def test_potential_amounts_are_not_called_a_charge(users):
    short_day()
    bill_day(0, 0, POTENTIAL, POTENTIAL)
    cast.settle()
    cast.settle(rules="decline-2008")
    shown = page(users.viewer, rules="decline-2008")
    assert AGREES not in shown
    assert "The bill matches the potential amounts" in shown
    assert "with a gap of $0.00 from its potential amounts" in shown
    assert "charge above the threshold is $0.00, with 1 day settled" in shown
