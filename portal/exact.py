"""Exact arithmetic: decimals in, fractions while computing, and one rounding on the way out."""

from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction as Fraction
else:
    # This is ten times as fast as the standard library's class. Unlike that, it cannot be compared
    # with a Decimal, so pass the Decimal through ``fraction`` first.
    from gmpy2 import mpq as Fraction  # noqa: N812

ZERO = Fraction(0)
_HALF = Fraction(1, 2)

INPUT_PLACES = 9  # The decimal places of MW and prices as they are loaded.
QUANTITY_PLACES = 5  # Those of MW, MWh and prices as they are shown.
MONEY_PLACES = 2


@lru_cache(maxsize=65536, typed=True)
def fraction(value: Decimal | str) -> Fraction:
    return Fraction(value)


def units(value: Fraction | Decimal, places: int) -> int:
    """Round to a count of the last decimal place: 1.255 at two places is 126."""
    numerator, denominator = ratio(value)
    return nearest(numerator * 10**places, denominator)


def nearest(numerator: int, denominator: int) -> int:
    """The whole number nearest to a quotient."""
    return whole(Fraction(numerator, denominator))


def whole(value: Fraction) -> int:
    """The nearest whole number, with a half going away from zero. All rounding is done here."""
    return int(value - _HALF) if value < ZERO else int(value + _HALF)


def ratio(value: Fraction | Decimal) -> tuple[int, int]:
    """The numerator and the denominator."""
    if isinstance(value, Fraction):  # Its own as_integer_ratio leaks memory in gmpy2 2.3.
        return int(value.numerator), int(value.denominator)
    return value.as_integer_ratio()


def from_units(count: int, places: int) -> Decimal:
    return Decimal(count).scaleb(-places)


def rounded(value: Fraction | Decimal, places: int) -> Decimal:
    return from_units(units(value, places), places)


def dollars(cents: int) -> Decimal:
    return from_units(cents, MONEY_PLACES)


@lru_cache(maxsize=65536, typed=True)
def plain(value: Fraction | Decimal, places: int = INPUT_PLACES) -> str:
    """For files and storage, with no exponent and no trailing zeros: 120, 12.5."""
    return f"{rounded(value, places).normalize():f}"


def quantity_text(value: Fraction | Decimal) -> str:
    """For people: 1,200 or 61.70667."""
    return f"{rounded(value, QUANTITY_PLACES).normalize():,f}"


def money_text(value: Fraction | Decimal) -> str:
    """For people: $1,375.00 or -$20.00."""
    return _dollars(rounded(value, MONEY_PLACES))


def price_text(value: Fraction | Decimal) -> str:
    """Like money, but with the further places that a price has: $275.00 or $29.3934."""
    price = rounded(value, QUANTITY_PLACES)
    in_cents = rounded(price, MONEY_PLACES)
    return _dollars(in_cents if in_cents == price else price.normalize())


def _dollars(value: Decimal) -> str:
    return f"{'-' if value < 0 else ''}${abs(value):,f}"
