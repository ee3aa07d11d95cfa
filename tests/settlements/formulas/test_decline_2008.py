import pytest

from portal.exact import Fraction
from settlements.formulas.catalog import BUILT_IN
from settlements.formulas.decline_2008 import Declines
from settlements.formulas.ruleset import values_of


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
