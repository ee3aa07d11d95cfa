"""One tag beside its awards: what each hour would come to, and the level that would mend it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from portal import markettime
from portal.exact import ZERO, Fraction
from portal.markettime import INTERVAL
from tagging.rules import levels, matching
from tagging.rules.awards import ENERGY, Key
from tagging.rules.board import Amended, Estimate, Gap
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day


@dataclass(frozen=True)
class ComparedHour:
    """One hour of one of the tag's legs, by its worst interval."""

    hour: Gap  # Here it may also be an hour that matches.
    is_covered: bool  # Whether the tag's profile reaches into it.
    own: levels.Levels
    dollars: Decimal | None

    @property
    def award_mw(self) -> Fraction | None:
        """``None`` is no award, which is not the same as an award of 0 MW."""
        awarded = self.hour.match.award_mw
        return awarded if awarded or self.hour.terms else None

    @property
    def own_mw(self) -> Fraction:
        """Reserves are tagged as transmission."""
        return self.own.market if self.hour.key.product == ENERGY else self.own.transmission

    @property
    def is_off(self) -> bool:
        return bool(self.hour.match.missing_mw or self.hour.match.excess_mw)


class Fix(NamedTuple):
    """An adjustment that would bring the tags to their award."""

    start: datetime
    stop: datetime
    energy_mw: Fraction | None
    transmission_mw: Fraction | None

    @property
    def megawatts(self) -> dict[str, Fraction | None]:
        return {"energy_mw": self.energy_mw, "transmission_mw": self.transmission_mw}


def hours(
    checked: CheckedTag, day: Day, *, estimate: Estimate | None, amended: Amended
) -> Iterator[ComparedHour]:
    """Each hour of the day in which a leg has an award or a tag. The day includes this tag."""
    starts = markettime.intervals(day.trade_date)
    own = levels.deliveries(checked.tag, day.trade_date)
    for key in _keys(checked):
        found = matching.matches(day, key)
        for first in range(0, len(starts), 4):
            slots = range(first, first + 4)
            covered = [slot for slot in slots if own[slot].is_tagged]
            if match := matching.worst([found[slot] for slot in slots]):
                slot = next(s for s in (*covered, *slots) if found[s] == match)
                gap = Gap(day, key, slots, match, amended)
                level = levels.Levels(own[slot].market, own[slot].final, own[slot].transmission)
                dollars = None
                if estimate and covered:
                    is_off = match.missing_mw or match.excess_mw
                    dollars = estimate(gap) if is_off else Decimal("0.00")
                yield ComparedHour(gap, bool(covered), level, dollars)


def first_fix(compared: list[ComparedHour], checked: CheckedTag, *, since: datetime) -> Fix | None:
    """For the first interval from then on that is off, and those after it that need the same."""
    mendable = [
        one.hour
        for one in compared
        if one.is_covered and one.is_off and one.hour.start >= since and one.hour.can_be_mended
    ]
    fixes = (fix for gap in mendable if gap.key == mendable[0].key for fix in _fixes(gap, checked))
    run = next(fixes, None)
    for fix in fixes:
        if run is None or (fix.start, fix.megawatts) != (run.stop, run.megawatts):
            break
        run = run._replace(stop=fix.stop)
    return run


def _keys(checked: CheckedTag) -> list[Key]:
    keys = (leg.key if checked.counts else leg.intended_key for leg in checked.legs)
    return list(dict.fromkeys(keys))


def _fixes(gap: Gap, checked: CheckedTag) -> Iterator[Fix]:
    day, key = gap.day, gap.key
    found, terms = matching.matches(day, key), day.terms(key)
    for slot in gap.slots:
        start, match = markettime.intervals(day.trade_date)[slot], found[slot]
        if match is None or start not in checked.tag.intervals:
            continue
        if change := matching.wanted_mw(match, terms[slot]) - match.tagged_mw:
            now = levels.mean(checked.tag, start, start + INTERVAL)
            if key.product == ENERGY:
                energy = max(ZERO, now.market + change)
                # Energy may not pass the transmission, so that rises with it where it must.
                transmission = energy if energy > now.transmission else None
                yield Fix(start, start + INTERVAL, energy, transmission)
            else:
                yield Fix(start, start + INTERVAL, None, max(ZERO, now.transmission + change))
