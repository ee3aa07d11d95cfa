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
    now_mw: Fraction | None  # None if it has no limit that way.
    after_mw: Fraction | None  # If the dispatcher approves.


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
    def steps(self) -> list[levels.Step]:
        """The stretches that are asked for, as they would be."""
        if not self.is_change:
            return levels.steps(self.if_approved)
        spans = sorted((change.start, change.stop) for change in self.row.tag.amended.pending)
        return [step for span in spans for step in levels.steps_within(self.if_approved, *span)]

    @property
    def start(self) -> datetime:
        return min(step.start for step in self.steps)

    @property
    def stop(self) -> datetime:
        return max(step.stop for step in self.steps)

    @property
    def hours_text(self) -> str:
        first, last = map(markettime.position, (self.start, self.stop - timedelta.resolution))
        if first.trade_date != last.trade_date:
            return f"HE{first.hour_ending} to {last.trade_date} HE{last.hour_ending}"
        is_one = first.hour_ending == last.hour_ending
        return f"HE{first.hour_ending}" if is_one else f"HE{first.hour_ending}-{last.hour_ending}"

    @property
    def peak_mw(self) -> Fraction:
        return max(step.levels.market for step in self.steps)

    @property
    def present_mw(self) -> Fraction | None:
        """For a change, the most that those stretches have now."""
        if not self.is_change:
            return None
        tag = self.row.tag.value
        present = (one for s in self.steps for one in levels.steps_within(tag, s.start, s.stop))
        return max(step.levels.market for step in present)


class Room:
    """It reads the market once, however many requests it is asked about."""

    def __init__(self, *, now: datetime) -> None:
        self._now, self._stamp = now, latest_revision()

    def for_request(self, asked: Asked) -> list[Headroom]:
        """In the intervals that are still to flow today and tomorrow. There may be none."""
        first = max(markettime.floor(asked.start, INTERVAL), markettime.floor(self._now, INTERVAL))
        stop = min(asked.stop, matches.end_of_tomorrow(self._now))
        starts = [
            start
            for start in markettime.steps(first, stop)
            if any(step.start < start + INTERVAL and start < step.stop for step in asked.steps)
        ]
        legs = (leg for leg in asked.row.checked.legs if leg.intertie)
        return [self._headroom(asked, leg, starts) for leg in legs if starts]

    def _headroom(self, asked: Asked, leg: Leg, starts: list[datetime]) -> Headroom:
        free = {start: mw for start in starts if (mw := self._free_mw(leg, start)) is not None}
        if not free:
            return Headroom(leg.intertie, None, None)
        after = (mw - _added_mw(asked, start) for start, mw in free.items())
        return Headroom(leg.intertie, min(free.values()), min(after))

    def _free_mw(self, leg: Leg, start: datetime) -> Fraction | None:
        """The limit less the net schedule, in the leg's own direction."""
        day, slot = markettime.trade_date(start), markettime.slot_of(start)
        limit = interties.limits_by_slot(day, self._stamp)[leg.intertie][slot][leg.direction]
        if limit is None:
            return None
        net = interties.net_schedules(day, self._stamp)[leg.intertie][slot]
        return limit - (net if leg.direction == Direction.IMPORT else -net)


def _added_mw(asked: Asked, start: datetime) -> Fraction:
    added = levels.mean(asked.if_approved, start, start + INTERVAL).final
    if asked.row.counts:
        added -= levels.mean(asked.row.tag.value, start, start + INTERVAL).final
    return added
