from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.files import cells


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("$1,250.50", "1250.5"),
        ("(12.50)", "-12.5"),
        ("($12.50)", "-12.5"),
        ("$(12.50)", "-12.5"),
        ("-$3", "-3"),
        ("\u22123", "-3"),
        ("1.2E+2", "120"),
        ("1 250.5", "1250.5"),
        ("12.5-", "-12.5"),
    ],
)
def test_numbers(cell, number):
    assert cells.number(-9999, 9999)(cell, cells.Style()) == Decimal(number)


@pytest.mark.parametrize(
    "cell", ["1,25", "12,34,567", "(-3)", "--3", "1_000", "inf", "5%", "1 2", "0x10"]
)
def test_what_is_no_number(cell):
    with pytest.raises(ValueError, match="a number"):
        cells.number(-9_999_999, 9_999_999)(cell, cells.Style())


@given(st.decimals(0, 99_999, places=3), st.sampled_from([".", ","]), st.booleans())
def test_a_number_reads_back_however_it_is_spelled(number, mark, is_grouped):
    cell = f"{number:{',' * is_grouped}f}"
    cell = cell.translate(str.maketrans(",.", ".,")) if mark == "," else cell
    assert cells.megawatts(cell, cells.Style(mark)) == number
    assert Decimal(cells.price(cell, cells.Style(mark))) == number
