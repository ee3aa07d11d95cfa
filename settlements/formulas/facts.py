"""All that a formula knows about one line, but for its prices."""

from typing import NamedTuple

from portal.exact import ZERO, Fraction
from tagging.rules.awards import Terms
from tagging.rules.levels import Delivery


class Facts(NamedTuple):
    award: Terms | None
    delivery: Delivery
    direction: str
    under_crn: bool = False
    exempt: bool = False  # A dynamic or pseudo-tie resource, which settles by meter.
    second_half: bool = False  # Intervals 3 and 4, for a formula that tells them apart.

    @property
    def extra_mw(self) -> Fraction:
        """Emergency energy was asked for, so it is expected on top of the schedule.

        Under a CRN with no award, the schedule is the tags, and holds it already.
        """
        return ZERO if self.under_crn and self.award is None else self.delivery.emergency
