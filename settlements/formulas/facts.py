"""All that a formula knows about one line."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from portal.masterfile.records import NO_CONTRACT
from tagging.rules.awards import Award
from tagging.rules.levels import Delivery


@dataclass(frozen=True, slots=True)
class Prices:
    """An interval's LMPs at one node. ``None`` is a price that is not loaded."""

    rtd: tuple[Decimal | None, ...] = (None, None, None)
    fmm: Decimal | None = None
    day_ahead: Decimal | None = None

    @property
    def rtd_mean(self) -> Fraction | None:
        """P5. It needs all three prices."""
        known = [price for price in self.rtd if price is not None]
        return Fraction(sum(known)) / 3 if len(known) == 3 else None


@dataclass(frozen=True, slots=True)
class Facts:
    market_id: str
    contract: str
    interval_start: datetime
    intertie: str
    direction: str
    exempt: bool  # A dynamic or pseudo-tie resource, which settles by meter.
    award: Award | None
    delivery: Delivery
    prices: Prices

    @property
    def under_crn(self) -> bool:
        return self.contract != NO_CONTRACT
