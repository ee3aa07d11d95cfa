"""An interval's LMPs, and the prices that formulas derive from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from functools import cached_property

from portal.exact import ZERO, Fraction

_RTD_PRICES_IN_AN_INTERVAL = 3


class Missing(StrEnum):
    """What an amount may be waiting for."""

    FMM_SCHEDULE = "the FMM schedule"
    RTD_PRICE = "RTD prices"
    FMM_PRICE = "the FMM price"
    DAY_AHEAD_PRICE = "the day-ahead price"


class Basis(IntEnum):
    """What a quantity is priced at."""

    RTD_MEAN = 0  # P5: the mean of the interval's three five-minute prices.
    FMM = 1  # P15: its fifteen-minute price.
    HIGHEST = 2  # The highest of those four prices.
    DAY_AHEAD_LESS_FMM = 3


_NEEDS = {
    Basis.RTD_MEAN: (Missing.RTD_PRICE,),
    Basis.FMM: (Missing.FMM_PRICE,),
    Basis.HIGHEST: (Missing.RTD_PRICE, Missing.FMM_PRICE),
    Basis.DAY_AHEAD_LESS_FMM: (Missing.FMM_PRICE, Missing.DAY_AHEAD_PRICE),
}


@dataclass(frozen=True)
class Prices:
    """One interval's prices at one node. ``None`` is a price that is not loaded."""

    rtd: tuple[Fraction | None, ...] = (None, None, None)
    fmm: Fraction | None = None
    day_ahead: Fraction | None = None

    @cached_property
    def by_basis(self) -> tuple[Fraction | None, ...]:
        """The price for each ``Basis``. It is ``None`` if any of its ingredients is not loaded."""
        rtd = [price for price in self.rtd if price is not None]
        rtd_mean = highest = day_ahead_less_fmm = None
        if len(rtd) == _RTD_PRICES_IN_AN_INTERVAL:
            rtd_mean = sum(rtd, ZERO) / _RTD_PRICES_IN_AN_INTERVAL
            if self.fmm is not None:
                highest = max(self.fmm, *rtd)
        if self.fmm is not None and self.day_ahead is not None:
            day_ahead_less_fmm = self.day_ahead - self.fmm
        return rtd_mean, self.fmm, highest, day_ahead_less_fmm

    def missing_for(self, basis: Basis) -> list[Missing]:
        is_absent = {
            Missing.RTD_PRICE: None in self.rtd,
            Missing.FMM_PRICE: self.fmm is None,
            Missing.DAY_AHEAD_PRICE: self.day_ahead is None,
        }
        return [need for need in _NEEDS[basis] if is_absent[need]]

    @cached_property
    def text(self) -> str:
        """All five prices, for the hash that tells whether a statement's prices have changed."""
        return " ".join(map(str, (*self.rtd, self.fmm, self.day_ahead)))


class DayPrices(list[Prices]):
    """One intertie's prices for a trade date, by slot. It must not be changed once it is made.

    It is hashed by identity, so that what has been priced with it can be looked up quickly.
    """

    __hash__ = object.__hash__  # type: ignore[assignment]

    @classmethod
    def of(cls, prices: Sequence[Prices]) -> "DayPrices":
        return prices if isinstance(prices, DayPrices) else cls(prices)
