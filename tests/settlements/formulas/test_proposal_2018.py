"""The straw proposal's own figures."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cast import change, tag, total
from tests.helpers.formulas import MW, PRICES, TERMS, charge, lines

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


@given(st.none() | TERMS, MW, MW, PRICES, st.booleans())
def test_a_curtailment_never_raises_a_proposal_charge(terms, market, limit, prices, under_crn):
    cut, uncut = (
        charge("proposal-2018", terms, market, mw, prices, under_crn=under_crn)
        for mw in (limit, market)
    )
    assert cut <= uncut
