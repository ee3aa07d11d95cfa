from tests import cast
from tests.cast import DAY, award, demand, export, load, prices, settle, tag
from tests.helpers.clients import Api
from tests.helpers.statements import NEXT


def test_the_decline_charge_is_monthly(users):
    load(
        [
            award(hour_ending=h, trade_date=d, hasp_mw=100, ads_mw=0)
            for h in (1, 2)
            for d in (DAY, NEXT)
        ]
    )
    load(prices(), demand(ACME=1, BOLT=3))
    settle(DAY, NEXT, "decline-2008")
    [month] = export("declines", DAY)
    assert (month["undelivered_mwh"], month["amount"], month["waits_for"]) == (
        "400",
        "",
        "FMM prices",
    )

    load(prices(day=NEXT))
    settle(NEXT, rules="decline-2008")
    [month] = export("declines", DAY)
    assert (month["threshold_mwh"], month["potential_amount"], month["amount"]) == (
        "300",
        "50000.00",
        "12500.00",
    )
    assert [
        (r["sc"], r["interval_start"], r["amount"])
        for r in export("allocations", DAY, None, "--rules=decline-2008")
    ] == [
        ("ACME", "2026-07-01T07:00:00Z", "-3125.00"),
        ("BOLT", "2026-07-01T07:00:00Z", "-9375.00"),
    ]


def test_the_month_by_cause(users):
    awards = [award(hour_ending=h, hasp_mw=100) for h in (10, 11, 12, 13, 14)]
    awards.append(award(hour_ending=15, hasp_mw=100, ads_mw=0, decline_reason="Line Down"))
    cut = [cast.change("curtailment", 70, start="13", stop="14")]
    good = tag(
        profile=[cast.block(90), cast.block(105, "10", "11"), cast.block(100, "13", "14")],
        changes=cut,
    )
    load(
        awards,
        [good, tag(tag_id="B", ba="X", profile=[cast.block(100, "11", "12")])],
        prices(rtd=2),
    )
    settle()
    month = Api(users.viewer).get("month")
    assert {row["name"]: row["amount"] for row in month["by_cause"]} == {
        "under": "10.00", "over": "5.00", "zeroed tag": "100.00", "no tag": "100.00", "declined": "100.00",
    }  # fmt: skip
    assert (month["declined_mwh"], month["excused_mwh"]) == ({"Line Down": "100"}, "30")
