"""What a tag delivers at any instant, and on average over each interval."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from portal import markettime
from portal.exact import ZERO, Fraction, fraction
from portal.markettime import HOUR, INTERVAL
from tagging.rules.deadlines import T_40, T_45
from tagging.rules.etag import Block, Change, Tag


class Levels(NamedTuple):
    market: Fraction = ZERO  # The profile, with adjustments.
    final: Fraction = ZERO  # The lower of that and every reliability limit in force.
    transmission: Fraction = ZERO


class Step(NamedTuple):
    start: datetime
    stop: datetime
    levels: Levels


class Delivery(NamedTuple):
    """What one or more tags deliver in an interval, in MW."""

    market: Fraction = ZERO  # M
    final: Fraction = ZERO  # E
    transmission: Fraction = ZERO
    transmission_t40: Fraction = ZERO  # X40
    market_t45: Fraction = ZERO  # M45
    emergency: Fraction = ZERO  # The part of M that is on EMERGENCY tags.
    is_tagged: bool = False  # Whether a counting tag covers it, even with 0 MW.
    has_failed_tag: bool = False  # Whether a tag that does not count covers it.

    def plus(self, other: "Delivery") -> "Delivery":
        if self is NO_DELIVERY or other is NO_DELIVERY:
            return other if self is NO_DELIVERY else self
        return Delivery(
            self.market + other.market,
            self.final + other.final,
            self.transmission + other.transmission,
            self.transmission_t40 + other.transmission_t40,
            self.market_t45 + other.market_t45,
            self.emergency + other.emergency,
            self.is_tagged or other.is_tagged,
            self.has_failed_tag or other.has_failed_tag,
        )


NO_DELIVERY = Delivery()


def steps(tag: Tag) -> list[Step]:
    """The whole profile after all changes, in stretches of constant level."""
    return [
        step for block in tag.blocks for step in _steps(block, tag.history, block.start, block.stop)
    ]


def steps_within(tag: Tag, start: datetime, stop: datetime) -> Iterator[Step]:
    """Those in a span, which may be a small part of a long tag."""
    for block in tag.blocks:
        if block.start < stop and start < block.stop:
            yield from _steps(block, tag.history, max(block.start, start), min(block.stop, stop))


def mean(tag: Tag, start: datetime, stop: datetime) -> Levels:
    """The time-weighted mean over a span, after all changes."""
    return _mean(tag.blocks, tag.history, start, stop)


def deliveries(tag: Tag, day: date) -> list[Delivery]:
    """What the tag delivers in each slot of a trade date, if it counts."""
    starts = markettime.intervals(day)
    midnight, count, is_emergency = starts[0], len(starts), tag.is_emergency
    overlapped = partial(_overlapped, midnight, count)

    # Nearly every interval lies wholly in one block, and was tagged in time and never changed.
    slots = [NO_DELIVERY] * count
    uneven = set(overlapped(midnight, markettime.floor(tag.submitted_at + T_45, HOUR) + HOUR))
    for block in tag.blocks:
        if covered := overlapped(block.start, block.stop):
            steady = _steady(block.energy_mw, block.transmission_mw, is_emergency)
            slots[covered.start : covered.stop] = [steady] * len(covered)
            if block.start.minute % 15 or block.stop.minute % 15:
                uneven.update((covered[0], covered[-1]))
    for change in tag.changes:
        uneven.update(overlapped(change.start, change.stop))
    for slot in uneven:
        if slots[slot] is not NO_DELIVERY:
            slots[slot] = _delivery(tag, starts[slot])
    return slots


@lru_cache(maxsize=4096)
def _overlapped(midnight: datetime, count: int, start: datetime, stop: datetime) -> range:
    """The slots that a span touches, on a day of ``count`` slots."""
    first, last = (start - midnight) // INTERVAL, -((midnight - stop) // INTERVAL)
    return range(max(0, first), min(count, last))


@lru_cache(maxsize=16384)
def _steady(energy_mw: Decimal, transmission_mw: Decimal, is_emergency: bool) -> Delivery:
    mw, transmission = fraction(energy_mw), fraction(transmission_mw)
    return Delivery(mw, mw, transmission, transmission, mw, mw if is_emergency else ZERO, True)


def _delivery(tag: Tag, start: datetime) -> Delivery:
    stop = start + INTERVAL
    blocks = [b for b in tag.blocks if b.start < stop and start < b.stop]
    changes = [c for c in tag.history if c.start < stop and start < c.stop]
    now, hour = _mean(blocks, changes, start, stop), markettime.floor(start, HOUR)

    def as_it_stood(cutoff: datetime) -> Levels:
        if tag.submitted_at > cutoff:
            return Levels()
        made = bisect_right(changes, cutoff, key=lambda change: change.at)
        return now if made == len(changes) else _mean(blocks, changes[:made], start, stop)

    return Delivery(
        *now,
        transmission_t40=as_it_stood(hour - T_40).transmission,
        market_t45=as_it_stood(hour - T_45).market,
        emergency=now.market if tag.is_emergency else ZERO,
        is_tagged=True,
    )


def _mean(
    blocks: Sequence[Block], changes: Sequence[Change], start: datetime, stop: datetime
) -> Levels:
    """With no ramps."""
    market = final = transmission = ZERO
    for block in blocks:
        if block.start < stop and start < block.stop:
            for step in _steps(block, changes, max(block.start, start), min(block.stop, stop)):
                length, whole = step.stop - step.start, stop - start
                if length == whole:
                    return step.levels
                weight = Fraction(length // timedelta.resolution, whole // timedelta.resolution)
                market += step.levels.market * weight
                final += step.levels.final * weight
                transmission += step.levels.transmission * weight
    return Levels(market, final, transmission)


def _steps(
    block: Block, changes: Sequence[Change], start: datetime, stop: datetime
) -> Iterator[Step]:
    changes = [change for change in changes if change.start < stop and start < change.stop]
    edges = {edge for c in changes for edge in (c.start, c.stop) if start < edge < stop}
    for left, right in pairwise([start, *sorted(edges), stop]):
        yield Step(left, right, _levels(block, [c for c in changes if c.start <= left < c.stop]))


def _levels(block: Block, changes: Sequence[Change]) -> Levels:
    market, transmission = block.energy_mw, block.transmission_mw
    limits = {}
    for change in changes:
        if change.kind == "adjustment":
            if change.energy_mw is not None:
                market = change.energy_mw
            if change.transmission_mw is not None:
                transmission = change.transmission_mw
        elif change.kind == "curtailment" and change.energy_mw is not None:
            limits[change.issuer] = change.energy_mw
        else:
            limits.pop(change.issuer, None)  # A reload lifts its issuer's limit and no other.
    final = min([market, *limits.values()])
    return Levels(fraction(market), fraction(final), fraction(transmission))
