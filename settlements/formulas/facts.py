"""All that a formula knows about one line, but for its prices."""

from typing import NamedTuple

from tagging.rules.awards import Terms
from tagging.rules.levels import Delivery


class Facts(NamedTuple):
    award: Terms | None
    delivery: Delivery
    direction: str
    under_crn: bool = False
    exempt: bool = False  # A dynamic or pseudo-tie resource, which settles by meter.
    second_half: bool = False  # Intervals 3 and 4, for a formula that tells them apart.
