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

    hour: Gap  # Despite its type, this may also be an hour that matches.
    is_covered: bool  # The tag's profile reaches into the hour.
    own: levels.Levels  # These are the levels of this tag alone.
    dollars: Decimal | None

    @property
    def award_mw(self) -> Fraction | None:
        """The award, or ``None`` if there is none. That is not the same as an award of 0 MW."""
        awarded = self.hour.match.award_mw
        return awarded if awarded or self.hour.terms else None

    @property
    def own_mw(self) -> Fraction:
        """What this tag adds: its energy or, for a reserve, its transmission."""
        return self.own.market if self.hour.key.product == ENERGY else self.own.transmission

    @property
    def is_off(self) -> bool:
        return bool(self.hour.match.missing_mw or self.hour.match.excess_mw)


class Fix(NamedTuple):
    """An adjustment that would bring the tags to their award. ``None`` leaves a level alone."""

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
    """Yield each hour in which a leg has an award or a tag. ``day`` must include this tag."""
    deliveries = levels.deliveries(checked.tag, day.trade_date)
    for key in _keys(checked):
        matches = matching.matches(day, key)
        for hour_ending in markettime.hours(day.trade_date):
            slots = markettime.slots_of_hour(day.trade_date, hour_ending)
            worst = matching.worst([matches[slot] for slot in slots])
            if worst is None:
                continue
            gap = Gap(day, key, slots, worst, amended)
            covered = [slot for slot in slots if deliveries[slot].is_tagged]
            # Of the intervals that are equally bad, one that this tag covers is shown.
            shown = next(deliveries[slot] for slot in (*covered, *slots) if matches[slot] == worst)
            yield ComparedHour(
                hour=gap,
                is_covered=bool(covered),
                own=levels.Levels(shown.market, shown.final, shown.transmission),
                dollars=_dollars(gap, estimate) if estimate and covered else None,
            )


def first_fix(compared: list[ComparedHour], checked: CheckedTag, *, since: datetime) -> Fix | None:
    """Suggest an adjustment for the first interval, from ``since`` on, that is off its award.

    It runs on through the intervals straight after that one which need the same MW.
    """
    mendable = [
        entry.hour
        for entry in compared
        if entry.is_covered
        and entry.is_off
        and entry.hour.start >= since
        and entry.hour.can_be_mended
    ]
    of_first_leg = [gap for gap in mendable if gap.key == mendable[0].key]
    fixes = (fix for gap in of_first_leg for fix in _fixes(gap, checked))
    run = next(fixes, None)
    if run is None:
        return None
    for fix in fixes:
        if fix.start != run.stop or fix.megawatts != run.megawatts:
            break
        run = run._replace(stop=fix.stop)
    return run


def _dollars(gap: Gap, estimate: Estimate) -> Decimal | None:
    is_off = gap.match.missing_mw or gap.match.excess_mw
    return estimate(gap) if is_off else Decimal("0.00")


def _keys(checked: CheckedTag) -> list[Key]:
    keys = (leg.key if checked.counts else leg.intended_key for leg in checked.legs)
    return list(dict.fromkeys(keys))


def _fixes(gap: Gap, checked: CheckedTag) -> Iterator[Fix]:
    day, key = gap.day, gap.key
    matches, terms = matching.matches(day, key), day.terms(key)
    for slot in gap.slots:
        start, match = markettime.intervals(day.trade_date)[slot], matches[slot]
        if match is None or start not in checked.tag.intervals:
            continue
        shortfall = matching.wanted_mw(match, terms[slot]) - match.tagged_mw
        if not shortfall:
            continue
        stop = start + INTERVAL
        present = levels.mean(checked.tag, start, stop)
        if key.product == ENERGY:
            energy = max(ZERO, present.market + shortfall)
            # Energy may not pass the transmission, so that rises with it where it must.
            transmission = energy if energy > present.transmission else None
            yield Fix(start, stop, energy_mw=energy, transmission_mw=transmission)
        else:
            transmission = max(ZERO, present.transmission + shortfall)
            yield Fix(start, stop, energy_mw=None, transmission_mw=transmission)
