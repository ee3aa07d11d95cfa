"""The energy that was declined in ADS, by direction and reason (IDS 6.1)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from portal.exact import Fraction
from settlements.formulas.amounts import INTERVAL_HOURS
from tagging.rules.awards import Terms

NO_REASON = "No reason given"

# IDS 6.1 counts only the two reasons that mean a forced outage.
OUTSIDE_THE_SCS_CONTROL = ("Line Down", "Unit Derate")


def reason_for(award: Terms) -> str:
    return award.decline_reason or NO_REASON


def declined_mwh(award: Terms) -> Fraction:
    """The energy declined in one interval.

    Declining a decrement counts too, although that leaves more MW than HASP wanted and not fewer.
    """
    return abs(award.hasp - award.ads) * INTERVAL_HOURS


@dataclass
class DeclinedEnergy:
    """A running total for each direction and reason."""

    mwh: dict[tuple[str, str], Fraction] = field(default_factory=lambda: defaultdict(Fraction))

    def add(self, direction: str, award: Terms, *, intervals: int = 1) -> None:
        if declined := declined_mwh(award):
            self.mwh[direction, reason_for(award)] += intervals * declined

    def add_stored(self, stored: Iterable[Sequence[str]]) -> None:
        for direction, reason, mwh in stored:
            self.mwh[direction, reason] += Fraction(mwh)

    def stored(self) -> list[list[str]]:
        """Write it for a JSON field. MWh are exact fractions, such as "370/3"."""
        totals = sorted(self.mwh.items())
        return [[direction, reason, str(mwh)] for (direction, reason), mwh in totals]
