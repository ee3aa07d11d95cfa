from decimal import Decimal
from fractions import Fraction

import pytest

from portal import exact


@pytest.mark.parametrize(
    ("value", "cents"),
    [
        ("0.005", "0.01"),
        ("-0.005", "-0.01"),
        ("859.375", "859.38"),
        ("0.025", "0.03"),
        ("1/3", "0.33"),
        ("-0.004", "0.00"),
    ],
)
def test_rounding_is_half_away_from_zero(value, cents):
    assert str(exact.rounded(Fraction(value), 2)) == cents


def test_amounts_read_as_people_write_them():
    assert exact.money_text(Decimal("-1375")) == "-$1,375.00"
    assert exact.price_text(Decimal("29.3934")) == "$29.3934"
    assert exact.plain(Decimal("1200.500")) == "1200.5"
