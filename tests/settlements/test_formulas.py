"""The straw proposal's own figures, and each rule of docs/settlement.md."""

import sys
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal import exact
from portal.exact import Fraction
from settlements.formulas.allocation import apportion
from settlements.formulas.catalog import BUILT_IN
from settlements.formulas.decline_2008 import Declines
from settlements.formulas.facts import Facts
from settlements.formulas.measure import calculator
from settlements.formulas.prices import Prices
from settlements.formulas.ruleset import Parameter, RuleSet, values_of
from tagging.rules.awards import BidOption, Terms
from tagging.rules.levels import Delivery
from tests import cast
from tests.cast import EXPORT, IMPORT, at, award, block, change, export, load, tag, total

CUT = [change("curtailment", 80)]

# fmt: off
EXAMPLES = [
    # Award                                     Tag                       2008: undelivered, adjustment MWh    2018: MWh
    ({"da_mw": 100, "ads_mw": 0},               None,                     100,  0,                             100),
    ({"da_mw": 100},                            None,                     50,   50,                            100),
    ({"hasp_mw": 100, "ads_mw": 0},             None,                     100,  0,                             100),
    ({"hasp_mw": 100},                          None,                     50,   50,                            100),
    ({"da_mw": 100, "hasp_mw": 120},            tag(mw=80),               20,   20,                            40),
    ({"da_mw": 100, "hasp_mw": 120},            tag(mw=120, changes=CUT), 20,   20,                            0),
]
# fmt: on


def lines(terms, tags=None, *, rules="proposal-2018", market_id=IMPORT, **lmps):
    tags = [tags] if isinstance(tags, dict) else tags
    load(*filter(None, [terms and [award(market_id, **terms)], tags, cast.prices(**lmps)]))
    cast.settle(rules=rules)
    return export("charges", cast.DAY, None, f"--rules={rules}")


@pytest.mark.parametrize(
    ("terms", "tagged", "undelivered", "adjustment", "proposed"), EXAMPLES, ids="123456"
)
def test_examples_1_to_6(market, terms, tagged, undelivered, adjustment, proposed):
    old = lines(terms, tagged, rules="decline-2008")
    assert (total(old, "deviation_mwh"), -total(old, "adjustment_mwh")) == (undelivered, adjustment)
    assert total(old, "potential_amount") == undelivered * 125
    assert {row["deviation_amount"] for row in old} == {""}
    new = lines(terms, tagged)
    assert (total(new, "deviation_mwh"), total(new)) == (proposed, proposed * Decimal("137.5"))


def test_100_mw_untagged_for_an_hour_at_275_dollars(market):
    assert [row["deviation_amount"] for row in lines({"hasp_mw": 100})] == ["3437.50"] * 4


@pytest.mark.parametrize(
    ("scheduled", "undelivered", "threshold", "cents"),
    [
        (10_000, 1_000, 1_000, 0),
        (10_000, 1_250, 1_000, 20_000),
        (2_000, 300, 300, 0),
        (2_000, 400, 300, 25_000),
    ],
)
def test_the_monthly_threshold(scheduled, undelivered, threshold, cents):
    """With $1,000 of potential amounts. The first row is the 10,000 MWh example of section 7.3."""
    parameters = values_of(BUILT_IN["decline-2008"].parameters)
    month = Declines(Fraction(scheduled), Fraction(undelivered), potential_cents=100_000)
    assert (month.threshold_mwh(parameters), month.charge_cents(parameters)) == (threshold, cents)


def limited(mw, limit):
    return tag(mw=mw, changes=[change("curtailment", limit)])


LATE_TRANSMISSION = tag(submitted_at=at("8:21").isoformat())
ON_CRN = {"CAISO_CONTRACT": "ETC1"}


@pytest.mark.parametrize(
    ("rules", "terms", "tagged", "lmps", "sentence"),
    [
        (
            "proposal-2018",
            {"hasp_mw": 120},
            tag(mw=80),
            {},
            "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 120},
            limited(120, 80),
            {},
            "curtailed to 80 MW: a curtailment is not charged, so $0.00",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 120},
            limited(100, 80),
            {},
            "5 MWh short x 50% x $275.00 = $687.50",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            limited(120, 110),
            {},
            "2.5 MWh over x 50% x $275.00 = $343.75",
        ),
        ("proposal-2018", {"hasp_mw": 100}, limited(120, 80), {}, "so $0.00"),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            tag(changes=[change("adjustment", 60, by="CISO")]),
            {},
            "10 MWh short",
        ),
        (
            "proposal-2018",
            {"da_mw": 100, "hasp_mw": 50, "ads_mw": 100},
            tag(),
            {},
            "12.5 MWh over x 50% x $275.00 = $1,718.75",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            None,
            {"rtd": -20},
            "the $0.00 floor (50% x -$20.00 is below it) = $0.00",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            None,
            {"rtd": None},
            "25 MWh short, and the charge waits for RTD prices",
        ),
        ("proposal-2018", {"hasp_mw": 100}, tag(), {"rtd": None}, "no deviation, so $0.00"),
        ("proposal-2018", None, tag(), {}, "No award, tagged 100 MW: 25 MWh over"),
        (
            "proposal-2018",
            None,
            tag(tokens=ON_CRN),
            {},
            "No award needed under a CRN, tagged 100 MW: no deviation",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 50, "dispatch_mw": 100},
            tag(),
            {},
            "Dispatched to 100 MW, tagged 100 MW: no deviation",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100, "fmm_mw": 60, "bid_option": "economic"},
            tag(),
            {},
            "10 MWh over",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100, "bid_option": "economic"},
            tag(),
            {},
            "the charge waits for the FMM schedule",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100, "bid_option": "economic"},
            None,
            {},
            "Awarded 0 MW, tagged 0 MW: no deviation",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 1},
            tag(profile=[block(1, "9", "9:10")]),
            {"rtd": "0.12"},
            "0.08333 MWh short x 50% x $0.12 = $0.01",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100},
            None,
            {"fmm": 300},
            "25 MWh accepted and not tagged x 75% x $300.00 = $5,625.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100, "ads_mw": 60},
            tag(mw=20),
            {},
            "10 MWh accepted and not tagged x 75% x $275.00 + 10 MWh short x 50% x $275.00 = $3,437.50",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100},
            None,
            {"rtd": 4, "fmm": 4},
            "the $15.00 floor (75% x $4.00 is below it) = $375.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 60},
            tag(),
            {"rtd": -4, "fmm": -9},
            "the $10.00 floor (50% x -$4.00 is below it) = $100.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100, "bid_option": "variable"},
            LATE_TRANSMISSION,
            {},
            "25 MWh without transmission at T-40 x 50% x $275.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100, "contract": "ETC1"},
            None,
            {},
            "finds no deviation to charge here, so $0.00",
        ),
        ("tariff-2021", {"hasp_mw": 100}, None, {"fmm": None}, "waits for the FMM price"),
        (
            "decline-2008",
            {"hasp_mw": 100, "ads_mw": 60},
            None,
            {"fmm": 8},
            "10 MWh undelivered x the $10.00 floor (50% x $8.00 is below it) = $100.00",
        ),
        ("decline-2008", {"hasp_mw": 100, "contract": "ETC1"}, None, {}, "25 MWh undelivered"),
        (
            "decline-2008",
            {"hasp_mw": 100, "fmm_mw": 100, "bid_option": "economic"},
            None,
            {},
            "$0.00",
        ),
        (
            "decline-2008",
            {"hasp_mw": 100, "ads_mw": 60, "fmm_mw": 30, "bid_option": "block_single_change"},
            None,
            {},
            "$0.00",
        ),
    ],
)
def test_a_line_explains_its_charge(market, rules, terms, tagged, lmps, sentence):
    line = lines(terms, tagged, rules=rules, **lmps)[0]
    said = cast.sentence(cast.statement(rules=rules))
    assert sentence in said
    amount = line["deviation_amount"] or line["potential_amount"]
    assert (f"${Decimal(amount):,}" if amount else "waits for") in said
    assert line["status"] == ("settled" if amount else "incomplete")


@pytest.mark.parametrize(
    ("market_id", "terms", "tagged", "expected"),
    [  # Binding MW; FMM imbalance at $250; adjustment at $275; reversal at $260 less $250.
        (IMPORT, {"da_mw": 100}, None, ("0", "6250.00", "0.00", "250.00")),
        (EXPORT, {"da_mw": 100}, None, ("0", "-6250.00", "0.00", "0.00")),
        (
            IMPORT,
            {"da_mw": 100, "hasp_mw": 120},
            limited(120, 80),
            ("120", "-1250.00", "2750.00", "0.00"),
        ),
        (IMPORT, {"da_mw": 100}, LATE_TRANSMISSION, ("0", "6250.00", "-6875.00", "250.00")),
        (
            IMPORT,
            {"da_mw": 100},
            tag(submitted_at=at("8:20").isoformat()),
            ("100", "0.00", "0.00", "0.00"),
        ),
        (
            IMPORT,
            {"da_mw": 100, "hasp_mw": 0},
            tag(changes=[change("adjustment", 0, made="8:16")]),
            ("0", "6250.00", "0.00", "0.00"),
        ),
        (
            IMPORT,
            {"da_mw": 100, "contract": "ETC1", "bid_option": "variable"},
            None,
            ("", "", "", "0.00"),
        ),
        (cast.DYNAMIC, {"fmm_mw": 9, "bid_option": "dynamic"}, None, ("9", "", "", "")),
    ],
)
def test_the_amounts_beside_the_charge(market, market_id, terms, tagged, expected):
    line = lines(terms, tagged, market_id=market_id)[0]
    assert (
        tuple(line[n] for n in ("binding_mw", "fmm_amount", "adjustment_amount", "reversal_amount"))
        == expected
    )


@pytest.mark.parametrize(("contract", "binding"), [("NONE", "0"), ("ETC1", "100")])
def test_emergency_energy_with_no_award_is_expected_once(market, contract, binding):
    asked = tag(type="EMERGENCY", state="implemented", tokens={"CAISO_CONTRACT": contract})
    names = ("reference_mw", "binding_mw", "deviation_mwh", "fmm_mwh", "adjustment_mwh")
    line = lines(None, asked)[0]
    assert [line[name] for name in names] == ["100", binding, "0", "25", "0"]


def test_one_missing_rtd_price_leaves_only_its_line_incomplete(market):
    kept = [
        row
        for row in cast.prices()
        if (row["market"], row["interval_start"]) != ("RTD", at("9:20").isoformat())
    ]
    load([award(hasp_mw=100)], kept)
    cast.settle()
    assert [
        (r["status"], r["deviation_amount"], r["waits_for"]) for r in export("charges")[:2]
    ] == [
        ("settled", "3437.50", ""),
        ("incomplete", "", "RTD prices"),
    ]
    assert (cast.statement().incomplete_count, cast.statement().charge_amount) == (
        1,
        Decimal("10312.50"),
    )


def test_a_parameter_holds_from_its_date():
    dated = [Parameter("share", "0.75", "", since=date(2027, 1, 1)), Parameter("share", "0.5", "")]
    rule_set = RuleSet("x", BUILT_IN["proposal-2018"].formula, dated)
    assert [rule_set.in_force(day)[0].value for day in (date(2026, 12, 31), date(2027, 1, 1))] == [
        "0.5",
        "0.75",
    ]


MW = st.integers(0, 3000).map(lambda n: Fraction(n, 10))
LMP = st.integers(-20_000, 200_000).map(lambda n: Fraction(n, 100))
TERMS = st.builds(
    Terms, st.sampled_from(BidOption), **dict.fromkeys(Terms._fields[-5:], st.none() | MW)
)
PRICES = st.builds(Prices, st.tuples(LMP, LMP, LMP), LMP, LMP)


def charge(rules, terms, market, limit, prices, **flags):
    delivery = Delivery(market, min(market, limit), market, market, market, is_tagged=True)
    using = calculator(rules, tuple(BUILT_IN[rules].parameters))
    return using.measure(Facts(terms, delivery, "import", **flags)).cents(prices)[0] or 0


@given(
    st.sampled_from(list(BUILT_IN)), st.none() | TERMS, MW, MW, PRICES, st.booleans(), st.booleans()
)
def test_no_deviation_charge_is_negative(
    rules, terms, market, limit, prices, under_crn, second_half
):
    assert (
        charge(rules, terms, market, limit, prices, under_crn=under_crn, second_half=second_half)
        >= 0
    )


@given(st.none() | TERMS, MW, MW, PRICES, st.booleans())
def test_a_curtailment_never_raises_a_proposal_charge(terms, market, limit, prices, under_crn):
    cut, uncut = (
        charge("proposal-2018", terms, market, mw, prices, under_crn=under_crn)
        for mw in (limit, market)
    )
    assert cut <= uncut


@given(st.integers(0, 10**9), st.dictionaries(st.text("ABC", min_size=1), st.integers(0, 10**6)))
def test_allocations_sum_to_what_was_collected(cents, weights):
    shares = apportion(cents, weights)
    assert sum(shares.values()) == cents
    for sc, weight in weights.items() if any(weights.values()) else ():
        assert abs(shares[sc] - Fraction(cents * weight, sum(weights.values()))) < 1


def test_leftover_cents_go_to_the_largest_remainders_and_then_by_id():
    assert apportion(100, {"C": 1, "B": 1, "A": 1}) == {"A": 34, "B": 33, "C": 33}
    assert apportion(10, {"A": 1, "B": 2}) == {"A": 3, "B": 7}


def test_rounding_keeps_no_memory():
    third = Fraction(1000, 3)
    before = sys.getallocatedblocks()
    assert {exact.units(third, 2) for _ in range(50_000)} == {33333}
    assert sys.getallocatedblocks() - before < 5000
