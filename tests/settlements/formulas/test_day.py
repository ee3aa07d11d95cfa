import sys
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from portal import exact
from portal.exact import Fraction
from settlements.formulas.catalog import BUILT_IN
from tests import cast
from tests.cast import at, award, export, load
from tests.helpers.formulas import MW, PRICES, TERMS, charge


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


def test_rounding_keeps_no_memory():
    third = Fraction(1000, 3)
    before = sys.getallocatedblocks()
    assert {exact.units(third, 2) for _ in range(50_000)} == {33333}
    assert sys.getallocatedblocks() - before < 5000
