import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import cast
from tests.cast import DYNAMIC, IMPORT, award, block, change, export, load, tag


def first_intervals(market_id=IMPORT):
    return [
        (
            row["product"],
            row["contract"],
            row["award_mw"],
            row["tagged_mw"],
            row["final_mw"],
            row["status"],
        )
        for row in export("matches")
        if row["interval_start"] == "2026-07-15T16:00:00Z" and row["market_id"] == market_id
    ]


CUT = [change("curtailment", 80)]


@pytest.mark.parametrize(
    ("terms", "tags", "expected"),
    [
        ({"hasp_mw": 100}, [tag()], ("100", "100", "100", "matched")),
        ({"da_mw": 100}, [tag(mw=60), tag(mw=40, tag_id="B")], ("100", "100", "100", "matched")),
        ({"hasp_mw": 100}, [tag(tokens={"CAISO_PRODUCT": "ENGY "})], ("100", "0", "0", "zeroed")),
        (
            {"hasp_mw": 100},
            [tag(mw=60), tag(tag_id="B", state="denied")],
            ("100", "60", "60", "under"),
        ),
        ({"hasp_mw": 100}, [], ("100", "0", "0", "untagged")),
        ({"hasp_mw": 0}, [], ("0", "0", "0", "matched")),
        (None, [tag()], ("0", "100", "100", "unawarded")),
        ({"hasp_mw": 120}, [tag(changes=CUT)], ("120", "100", "80", "under")),
        ({"hasp_mw": 70}, [tag(changes=CUT)], ("70", "100", "80", "over")),
        ({"hasp_mw": 90}, [tag(changes=CUT)], ("90", "100", "80", "curtailed")),
        ({"hasp_mw": 100, "ads_mw": 50}, [tag(mw=50)], ("100", "50", "50", "under")),
        ({"hasp_mw": 50, "dispatch_mw": 100}, [tag()], ("100", "100", "100", "matched")),
        ({"hasp_mw": 100, "bid_option": "economic"}, [tag()], ("100", "100", "100", "matched")),
        (
            {"hasp_mw": 100, "fmm_mw": 70, "bid_option": "variable"},
            [tag()],
            ("70", "100", "100", "over"),
        ),
    ],
)
def test_the_status_is_the_first_that_fits(market, terms, tags, expected):
    load(*filter(None, [terms and [award(**terms)], tags]))
    assert first_intervals() == [("ENGY", "NONE", *expected)]


def test_a_market_award_and_a_crn_award_need_two_tags(market):
    load([award(hasp_mw=60), award(contract="ETC1", hasp_mw=40)], [tag()])
    assert [row[-1] for row in first_intervals()] == ["untagged", "over"]


def test_reserves_meet_the_transmission_profile(market):
    spin = tag(tokens={"CAISO_PRODUCT": "SPIN"}, profile=[block(0, transmission=50)])
    load([award(product="SPIN", hasp_mw=50)], [spin])
    assert first_intervals() == [("SPIN", "NONE", "50", "50", "50", "matched")]


def test_a_dynamic_tag_meets_the_hours_mean_and_carries_its_reserves(market):
    energy = [award(DYNAMIC, interval=n, bid_option="dynamic", fmm_mw=10 * n) for n in (1, 2, 3, 4)]
    reserves = [
        award(DYNAMIC, product="SPIN", hasp_mw=10),
        award(DYNAMIC, product="REGU", hasp_mw=5),
    ]
    load(energy + reserves, [tag(DYNAMIC, profile=[block(25, transmission=40)])])
    assert [(row[0], row[2], row[-1]) for row in first_intervals(DYNAMIC)] == [
        ("ENGY", "25", "matched"),
        ("REGU", "5", "matched"),
        ("SPIN", "10", "matched"),
    ]


def test_spare_transmission_is_over_a_reserve_award_of_nothing(market):
    load(
        [award(DYNAMIC, product="SPIN", hasp_mw=0)],
        [tag(DYNAMIC, profile=[block(5, transmission=55)])],
    )
    assert first_intervals(DYNAMIC)[-1] == ("SPIN", "NONE", "0", "50", "50", "over")


def test_verdicts_follow_a_later_award(market):
    load([award(hasp_mw=1)], [tag(cast.TRANSACTION)])
    assert first_intervals(cast.TRANSACTION)[0][-1] == "zeroed"
    load([award(cast.TRANSACTION, hasp_mw=100)])
    assert first_intervals(cast.TRANSACTION)[0][-1] == "matched"


@settings(max_examples=25)
@given(
    st.integers(0, 150), st.integers(1, 100), st.integers(1, 100), st.integers(1, 59), st.booleans()
)
def test_splitting_a_tag_changes_no_match_or_charge(market, awarded, one, other, minute, by_time):
    def outcome(tags):
        with transaction.atomic():
            load([award(da_mw=40, hasp_mw=awarded)], tags, cast.prices(rtd="31.07"))
            cast.settle()
            found = export("matches"), export("charges")
            transaction.set_rollback(True)
        return found

    whole = one + other
    profiles = (
        [block(whole, "9", f"9:{minute}"), block(whole, f"9:{minute}", "10")]
        if by_time
        else [block(one), block(other)]
    )
    assert outcome([tag(tag_id=f"T{n}", profile=[p]) for n, p in enumerate(profiles)]) == outcome(
        [tag(mw=whole)]
    )
