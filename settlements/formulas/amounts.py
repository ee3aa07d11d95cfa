"""Every amount has one shape: MWh, times a share of a price, with a floor under that rate."""

from collections.abc import Sequence
from typing import NamedTuple

from portal import exact
from portal.exact import ZERO, Fraction
from settlements.formulas.prices import Basis, Prices


class Part(NamedTuple):
    label: str  # As in "10 MWh short".
    mwh: Fraction
    basis: Basis
    share: Fraction
    floor: Fraction | None = None


# An amount before it is priced. With no parts it is 0.00, whatever the price. None waits for an
# FMM schedule.
Parts = Sequence[Part] | None


def parts(
    label: str, mw: Fraction, basis: Basis, share: Fraction, floor: Fraction | None = None
) -> tuple[Part, ...]:
    """``mw`` for one interval. A zero quantity needs no price."""
    return (Part(label, mw / 4, basis, share, floor),) if mw else ()


def mwh(of: Parts) -> Fraction | None:
    return None if of is None else sum([part.mwh for part in of], ZERO)


def cents(of: Parts, prices: Prices) -> int | None:
    """Positive is owed by the SC. It is ``None`` while anything that it needs is missing."""
    [amount] = cents_at_each(of, [prices])
    return amount


def cents_at_each(of: Parts, intervals: Sequence[Prices]) -> list[int | None]:
    """``cents``, at the prices of each of several intervals."""
    if of is None:
        return [None] * len(intervals)
    priced: list[int | None] = []
    for prices in intervals:
        dollars = ZERO
        for _, quantity, basis, share, floor in of:
            price = prices.by_basis[basis]
            if price is None:
                priced.append(None)
                break
            rate = share * price
            dollars += quantity * (floor if floor is not None and rate < floor else rate)
        else:
            priced.append(exact.whole(100 * dollars))
    return priced
