"""What a dispatcher is asked to approve, and the room that its interties have for it."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from portal import markettime
from portal.exact import Fraction
from portal.markettime import INTERVAL
from portal.masterfile.records import Direction
from portal.revisions.queries import latest_revision
from tagging import models
from tagging.queries import interties, matches
from tagging.rules import levels
from tagging.rules.etag import Tag
from tagging.rules.legs import Leg


class Headroom(NamedTuple):
    """The least MW that one leg's intertie has free in its direction. Below 0, it is over."""

    intertie: str
    # Both are None if the intertie has no limit in that direction.
    now_mw: Fraction | None
    after_mw: Fraction | None  # This is what would be left if the dispatcher approved.


@dataclass(frozen=True)
class Asked:
    """A tag that awaits review or, failing that, the changes to it that do."""

    row: models.Verdict

    @property
    def is_change(self) -> bool:
        return not self.row.checked.awaits_review

    @cached_property
    def if_approved(self) -> Tag:
        tag = self.row.tag.value
        pending = self.row.tag.amended.pending if self.is_change else ()
        return tag.with_values(changes=(*tag.changes, *pending))

    @cached_property
    def steps(self) -> list[levels.LevelStep]:
        """The stretches that are asked for, as they would be."""
        if not self.is_change:
            return levels.steps(self.if_approved)
        spans = sorted((change.start, change.stop) for change in self.row.tag.amended.pending)
        steps: list[levels.LevelStep] = []
        for start, stop in spans:
            steps += levels.steps_within(self.if_approved, start, stop)
        return steps

    @property
    def start(self) -> datetime:
        return min(step.start for step in self.steps)

    @property
    def stop(self) -> datetime:
        return max(step.stop for step in self.steps)

    @property
    def hours_text(self) -> str:
        first = markettime.position(self.start)
        last = markettime.position(self.stop - timedelta.resolution)
        if first.trade_date != last.trade_date:
            return f"HE{first.hour_ending} to {last.trade_date} HE{last.hour_ending}"
        if first.hour_ending == last.hour_ending:
            return f"HE{first.hour_ending}"
        return f"HE{first.hour_ending}-{last.hour_ending}"

    @property
    def peak_mw(self) -> Fraction:
        return max(step.levels.market for step in self.steps)

    @property
    def present_mw(self) -> Fraction | None:
        """For a change, the most that those stretches have now."""
        if not self.is_change:
            return None
        tag = self.row.tag.value
        return max(
            present.levels.market
            for asked in self.steps
            for present in levels.steps_within(tag, asked.start, asked.stop)
        )


class Room:
    """The room left on the interties. It reads the market once, however many requests ask."""

    def __init__(self, *, now: datetime) -> None:
        self._now, self._stamp = now, latest_revision()

    def for_request(self, asked: Asked) -> list[Headroom]:
        """Return each leg's headroom over the request's intervals that are still to flow today and
        tomorrow. The list is empty if there are none.
        """
        first = max(markettime.floor(asked.start, INTERVAL), markettime.floor(self._now, INTERVAL))
        stop = min(asked.stop, matches.end_of_tomorrow(self._now))
        starts = [
            start
            for start in markettime.steps(first, stop)
            if any(step.start < start + INTERVAL and start < step.stop for step in asked.steps)
        ]
        if not starts:
            return []
        legs = asked.row.checked.legs
        return [self._headroom(asked, leg, starts) for leg in legs if leg.intertie]

    def _headroom(self, asked: Asked, leg: Leg, starts: list[datetime]) -> Headroom:
        free_now, free_after = [], []
        for start in starts:
            free_mw = self._free_mw(leg, start)
            if free_mw is not None:
                free_now.append(free_mw)
                free_after.append(free_mw - _added_mw(asked, start))
        return Headroom(leg.intertie, min(free_now, default=None), min(free_after, default=None))

    def _free_mw(self, leg: Leg, start: datetime) -> Fraction | None:
        """The limit less the net schedule, in the leg's own direction."""
        day, slot = markettime.trade_date(start), markettime.slot_of(start)
        limit = interties.limits_by_slot(day, self._stamp)[leg.intertie][slot][leg.direction]
        if limit is None:
            return None
        net = interties.net_schedules(day, self._stamp)[leg.intertie][slot]
        return limit - net if leg.direction == Direction.IMPORT else limit + net


def _added_mw(asked: Asked, start: datetime) -> Fraction:
    """The MW that an approval would add in one interval. A change may add less than 0."""
    added = levels.mean(asked.if_approved, start, start + INTERVAL).final
    if asked.row.counts:
        added -= levels.mean(asked.row.tag.value, start, start + INTERVAL).final
    return added
