"""Every amount has one shape: MWh, times a share of a price, with a floor under that rate."""

from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from portal import exact
from portal.exact import ZERO, Fraction
from settlements.formulas.prices import Basis, DayPrices, Prices

INTERVAL_HOURS = Fraction(1, 4)  # MW that flow for one interval, times this, are MWh.
_CENTS_IN_A_DOLLAR = Fraction(100)


class Deviation(StrEnum):
    """The kinds of energy that a rule set may charge for."""

    SHORT = "short"
    OVER = "over"
    UNDELIVERED = "undelivered"
    UNTAGGED = "accepted and not tagged"
    WITHOUT_TRANSMISSION = "without transmission at T-40"


class Part(NamedTuple):
    """Some energy and the rate for it: ``mwh`` x the higher of ``share`` x price and ``floor``."""

    label: str  # A ``Deviation`` in a charge, and empty in any other amount.
    mwh: Fraction
    basis: Basis  # Which of the interval's prices it takes.
    share: Fraction
    floor: Fraction | None = None  # In dollars for each MWh.


# An amount before it is priced. With no parts it is $0.00, whatever the price. It is ``None`` while
# its quantity is unknown, because the FMM schedule has not been loaded.
Parts = Sequence[Part] | None


def parts(
    label: str, mw: Fraction, basis: Basis, share: Fraction, floor: Fraction | None = None
) -> tuple[Part, ...]:
    """The part for ``mw`` in one interval. For 0 MW there is none, so that no price is needed."""
    if not mw:
        return ()
    return (Part(label, mw * INTERVAL_HOURS, basis, share, floor),)


def mwh(of: Parts) -> Fraction | None:
    if of is None:
        return None
    total = ZERO
    for part in of:
        total += part.mwh
    return total


def cents(of: Parts, prices: Prices) -> int | None:
    """Price an amount. Positive is owed by the SC, and ``None`` waits for missing data."""
    if of is None:
        return None
    dollars = ZERO
    for part in of:
        price = prices.by_basis[part.basis]
        if price is None:
            return None
        rate = part.share * price
        if part.floor is not None and rate < part.floor:
            rate = part.floor
        dollars += part.mwh * rate
    return exact.whole(dollars * _CENTS_IN_A_DOLLAR)


@lru_cache(maxsize=16384)
def cents_in(slots: range, of: tuple[Part, ...], prices: DayPrices) -> Sequence[int | None]:
    """``cents`` in each of some slots. Many of an intertie's lines have the same MW in an hour."""
    return [cents(of, prices[slot]) for slot in slots]
