"""A quantity at a price, where either may be missing."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

from portal.exact import ZERO


class Missing(StrEnum):
    FMM_SCHEDULE = "the FMM schedule"
    RTD_PRICE = "RTD prices"
    FMM_PRICE = "the FMM price"
    DAY_AHEAD_PRICE = "the day-ahead price"


@dataclass(frozen=True, slots=True)
class Amount:
    """Exact, and not yet rounded. Positive dollars are owed by the SC."""

    mwh: Fraction | None
    dollars: Fraction | None
    waits_for: tuple[Missing, ...] = ()


NOTHING = Amount(ZERO, ZERO)  # A zero quantity costs nothing, whatever the price.
BLANK = Amount(None, None)
NO_SCHEDULE = Amount(None, None, (Missing.FMM_SCHEDULE,))


def priced(mw: Fraction, price: Fraction | None, *needs: Missing) -> Amount:
    """``mw`` for one interval at ``price``. Without the price it waits for ``needs``."""
    if not mw:
        return NOTHING
    mwh = mw / 4
    return Amount(mwh, None, needs) if price is None else Amount(mwh, mwh * price)
