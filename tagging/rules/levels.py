"""What a tag delivers at any instant, and on average over each interval.

A tag's profile gives its MW. An adjustment, by its author, replaces those MW. A curtailment, by an
operator of the grid, caps them until the same operator reloads the tag. The letters in comments are
those of docs/settlement.md.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from portal import markettime
from portal.exact import ZERO, Fraction, fraction
from portal.markettime import HOUR, INTERVAL
from tagging.rules.deadlines import T_40, T_45
from tagging.rules.etag import Block, Tag, TagChange
from tagging.rules.outline import Outline


class Levels(NamedTuple):
    """A tag's MW at one instant, or their mean over a span."""

    market: Fraction = ZERO  # The profile, with its adjustments.
    final: Fraction = ZERO  # The lowest of that and every curtailment in force.
    transmission: Fraction = ZERO


class LevelStep(NamedTuple):
    """A stretch of time in which a tag's levels do not change."""

    start: datetime
    stop: datetime
    levels: Levels


Step = LevelStep  # The released name.


class Delivery(NamedTuple):
    """What one or more tags deliver in an interval, in MW."""

    market: Fraction = ZERO  # M: the profile, with its adjustments.
    final: Fraction = ZERO  # E: what is left of that after curtailments.
    transmission: Fraction = ZERO
    transmission_t40: Fraction = ZERO  # X40: the transmission, 40 minutes before the hour.
    market_t45: Fraction = ZERO  # M45: the market level, 45 minutes before the hour.
    emergency: Fraction = ZERO  # The part of the market level that is on EMERGENCY tags.
    is_tagged: bool = False  # Whether a counting tag covers the interval, even with 0 MW.
    has_failed_tag: bool = False  # Whether a tag that does not count covers it.

    def plus(self, other: "Delivery") -> "Delivery":
        if self is NO_DELIVERY:
            return other
        if other is NO_DELIVERY:
            return self
        return Delivery(
            market=self.market + other.market,
            final=self.final + other.final,
            transmission=self.transmission + other.transmission,
            transmission_t40=self.transmission_t40 + other.transmission_t40,
            market_t45=self.market_t45 + other.market_t45,
            emergency=self.emergency + other.emergency,
            is_tagged=self.is_tagged or other.is_tagged,
            has_failed_tag=self.has_failed_tag or other.has_failed_tag,
        )


NO_DELIVERY = Delivery()


def steps(tag: Tag) -> list[LevelStep]:
    """The whole profile after all changes, in stretches of constant level."""
    return [
        step for block in tag.blocks for step in _steps(block, tag.history, block.start, block.stop)
    ]


def steps_within(tag: Tag, start: datetime, stop: datetime) -> Iterator[LevelStep]:
    """The steps in a span, which may be a small part of a long tag."""
    return _steps_within(tag.blocks, tag.history, start, stop)


def mean(tag: Tag, start: datetime, stop: datetime) -> Levels:
    """The time-weighted mean over a span, after all changes."""
    return _mean(tag.blocks, tag.history, start, stop)


def deliveries(tag: Tag | Outline, day: date) -> list[Delivery]:
    """What the tag delivers in each slot of a trade date, if it counts.

    Nearly every interval is steady: it lies wholly in one block, was tagged in good time and was
    never changed. Those are filled in a block at a time, and only the uneven rest are worked out.
    """
    starts = markettime.intervals(day)
    midnight, slot_count, is_emergency = starts[0], len(starts), tag.is_emergency
    by_slot = [NO_DELIVERY] * slot_count

    first_hour_in_time = markettime.floor(tag.submitted_at + T_45, HOUR) + HOUR
    uneven = set(_slots_touched(midnight, slot_count, midnight, first_hour_in_time))
    for block in tag.blocks:
        if covered := _slots_touched(midnight, slot_count, block.start, block.stop):
            steady = _steady(block.energy_mw, block.transmission_mw, is_emergency)
            by_slot[covered.start : covered.stop] = [steady] * len(covered)
            if block.start.minute % 15 or block.stop.minute % 15:
                uneven.update((covered[0], covered[-1]))
    for change in tag.history:
        uneven.update(_slots_touched(midnight, slot_count, change.start, change.stop))

    edges = _edges(tag) if uneven else []
    for slot in sorted(uneven):
        if by_slot[slot] is NO_DELIVERY:
            continue
        if slot - 1 in uneven and _is_like_the_interval_before(starts[slot], edges):
            by_slot[slot] = by_slot[slot - 1]
        else:
            by_slot[slot] = _delivery(tag, starts[slot])
    return by_slot


@lru_cache(maxsize=4096)
def _slots_touched(midnight: datetime, slot_count: int, start: datetime, stop: datetime) -> range:
    """The slots of one trade date that a span touches, even in part."""
    first = (start - midnight) // INTERVAL
    whole_slots, leftover = divmod(stop - midnight, INTERVAL)
    end = whole_slots + 1 if leftover else whole_slots
    return range(max(0, first), min(slot_count, end))


@lru_cache(maxsize=16384)
def _steady(energy_mw: Decimal, transmission_mw: Decimal, is_emergency: bool) -> Delivery:
    energy, transmission = fraction(energy_mw), fraction(transmission_mw)
    return Delivery(
        market=energy,
        final=energy,
        transmission=transmission,
        transmission_t40=transmission,
        market_t45=energy,
        emergency=energy if is_emergency else ZERO,
        is_tagged=True,
    )


def _edges(tag: Tag | Outline) -> list[datetime]:
    """Each instant at which the tag's levels may change, in order."""
    spans = (*tag.blocks, *tag.history)
    return sorted([span.start for span in spans] + [span.stop for span in spans])


def _is_like_the_interval_before(start: datetime, edges: Sequence[datetime]) -> bool:
    """Whether the two share an hour, and so its deadlines, and no level changes within them."""
    if start.minute == 0:
        return False
    return bisect_right(edges, start - INTERVAL) == bisect_left(edges, start + INTERVAL)


def _delivery(tag: Tag | Outline, start: datetime) -> Delivery:
    """Work out one interval, both as it ended up and as it stood at each of the deadlines."""
    stop, hour = start + INTERVAL, markettime.floor(start, HOUR)
    blocks = [block for block in tag.blocks if block.start < stop and start < block.stop]
    changes = [change for change in tag.history if change.start < stop and start < change.stop]
    latest = _mean(blocks, changes, start, stop)

    def as_it_stood(deadline: datetime) -> Levels:
        if tag.submitted_at > deadline:
            return Levels()
        made_by_then = [change for change in changes if change.at <= deadline]
        if len(made_by_then) == len(changes):
            return latest
        return _mean(blocks, made_by_then, start, stop)

    return Delivery(
        market=latest.market,
        final=latest.final,
        transmission=latest.transmission,
        transmission_t40=as_it_stood(hour - T_40).transmission,
        market_t45=as_it_stood(hour - T_45).market,
        emergency=latest.market if tag.is_emergency else ZERO,
        is_tagged=True,
    )


def _mean(
    blocks: Sequence[Block], changes: Sequence[TagChange], start: datetime, stop: datetime
) -> Levels:
    """Weigh each step by its length. Levels jump from one step to the next, with no ramp."""
    market = final = transmission = ZERO
    whole = stop - start
    for step in _steps_within(blocks, changes, start, stop):
        length = step.stop - step.start
        if length == whole:
            return step.levels
        weight = Fraction(length // timedelta.resolution, whole // timedelta.resolution)
        market += step.levels.market * weight
        final += step.levels.final * weight
        transmission += step.levels.transmission * weight
    return Levels(market, final, transmission)


def _steps_within(
    blocks: Sequence[Block], changes: Sequence[TagChange], start: datetime, stop: datetime
) -> Iterator[LevelStep]:
    for block in blocks:
        if block.start < stop and start < block.stop:
            yield from _steps(block, changes, max(block.start, start), min(block.stop, stop))


def _steps(
    block: Block, changes: Sequence[TagChange], start: datetime, stop: datetime
) -> Iterator[LevelStep]:
    """Cut a span of one block wherever a change starts or stops."""
    changes = [change for change in changes if change.start < stop and start < change.stop]
    edges = {start, stop}
    for change in changes:
        edges.update(edge for edge in (change.start, change.stop) if start < edge < stop)
    for step_start, step_stop in pairwise(sorted(edges)):
        in_force = [change for change in changes if change.start <= step_start < change.stop]
        yield LevelStep(step_start, step_stop, _levels(block, in_force))


def _levels(block: Block, changes: Sequence[TagChange]) -> Levels:
    """Apply changes to a block, in the order that they were made."""
    market, transmission = block.energy_mw, block.transmission_mw
    limit_by_issuer = {}
    for change in changes:
        if change.kind == "adjustment":
            if change.energy_mw is not None:
                market = change.energy_mw
            if change.transmission_mw is not None:
                transmission = change.transmission_mw
        elif change.kind == "curtailment" and change.energy_mw is not None:
            limit_by_issuer[change.issuer] = change.energy_mw
        else:
            # A reload lifts its issuer's limit, and no other.
            limit_by_issuer.pop(change.issuer, None)
    final = min([market, *limit_by_issuer.values()])
    return Levels(fraction(market), fraction(final), fraction(transmission))
