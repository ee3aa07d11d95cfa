"""All that a formula knows about one line, but for its prices."""

from typing import NamedTuple

from portal.exact import ZERO, Fraction
from tagging.rules.awards import Terms
from tagging.rules.levels import Delivery


class Facts(NamedTuple):
    """Lines with equal facts have equal quantities, whichever SC and interval they belong to."""

    award: Terms | None
    delivery: Delivery
    direction: str
    under_crn: bool = False  # Whether it flows on a transmission contract, which needs no award.
    exempt: bool = False  # Whether it is a dynamic or pseudo-tie resource, which settles by meter.
    second_half: bool = False  # Whether it is in interval 3 or 4, if the formula tells them apart.

    @property
    def extra_mw(self) -> Fraction:
        """CAISO asked for any emergency energy, so that is expected on top of the schedule."""
        if self.under_crn and self.award is None:
            return ZERO  # The tags are its schedule, so the emergency energy is already in that.
        return self.delivery.emergency
