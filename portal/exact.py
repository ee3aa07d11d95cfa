"""Exact arithmetic: decimals in, fractions while computing, and one rounding on the way out."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

ZERO = Fraction(0)

INPUT_PLACES = 9  # MW and prices as loaded.
QUANTITY_PLACES = 5  # MW, MWh and prices as shown.
MONEY_PLACES = 2


@lru_cache(maxsize=65536)
def fraction(value: Decimal) -> Fraction:
    return Fraction(value)


def optional_fraction(value: Decimal | None) -> Fraction | None:
    return None if value is None else fraction(value)


def rounded(value: Fraction | Decimal, places: int) -> Decimal:
    """Round half away from zero. This is the only rounding in Tieline."""
    numerator, denominator = value.as_integer_ratio()
    return _rounded(numerator, denominator, places)


@lru_cache(maxsize=65536)
def _rounded(numerator: int, denominator: int, places: int) -> Decimal:
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(-units if numerator < 0 else units).scaleb(-places)


def plain(value: Decimal) -> str:
    """With no exponent and no trailing zeros: 120, 12.5."""
    return f"{value.normalize():f}"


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
