"""An interval's LMPs, and the prices that formulas derive from them."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from functools import cached_property

from portal.exact import Fraction


class Missing(StrEnum):
    FMM_SCHEDULE = "the FMM schedule"
    RTD_PRICE = "RTD prices"
    FMM_PRICE = "the FMM price"
    DAY_AHEAD_PRICE = "the day-ahead price"


class Basis(IntEnum):
    """What a quantity is priced at."""

    RTD_MEAN = 0  # P5
    FMM = 1  # P15
    HIGHEST = 2  # Of P15 and the three RTD prices.
    DAY_AHEAD_LESS_FMM = 3


_NEEDS = {
    Basis.RTD_MEAN: (Missing.RTD_PRICE,),
    Basis.FMM: (Missing.FMM_PRICE,),
    Basis.HIGHEST: (Missing.RTD_PRICE, Missing.FMM_PRICE),
    Basis.DAY_AHEAD_LESS_FMM: (Missing.FMM_PRICE, Missing.DAY_AHEAD_PRICE),
}


@dataclass(frozen=True)
class Prices:
    """At one node. ``None`` is a price that is not loaded."""

    rtd: tuple[Fraction | None, ...] = (None, None, None)
    fmm: Fraction | None = None
    day_ahead: Fraction | None = None

    @cached_property
    def by_basis(self) -> tuple[Fraction | None, ...]:
        """Each needs every price that it is made from."""
        rtd = [price for price in self.rtd if price is not None]
        has_rtd, fmm, day_ahead = len(rtd) == 3, self.fmm, self.day_ahead
        return (
            (rtd[0] + rtd[1] + rtd[2]) / 3 if has_rtd else None,
            fmm,
            max(fmm, *rtd) if has_rtd and fmm is not None else None,
            None if fmm is None or day_ahead is None else day_ahead - fmm,
        )

    def missing_for(self, basis: Basis) -> list[Missing]:
        is_absent = {
            Missing.RTD_PRICE: None in self.rtd,
            Missing.FMM_PRICE: self.fmm is None,
            Missing.DAY_AHEAD_PRICE: self.day_ahead is None,
        }
        return [need for need in _NEEDS[basis] if is_absent[need]]

    @cached_property
    def text(self) -> str:
        return " ".join(map(str, (*self.rtd, self.fmm, self.day_ahead)))
