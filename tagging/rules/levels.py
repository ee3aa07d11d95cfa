"""What a tag delivers at any instant, and on average over each interval."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from portal import markettime
from portal.exact import ZERO, fraction
from portal.markettime import HOUR, INTERVAL
from tagging.rules.etag import Block, Change, Tag

T_40 = timedelta(minutes=40)
T_45 = timedelta(minutes=45)


@dataclass(frozen=True, slots=True)
class Levels:
    market: Fraction = ZERO  # The profile, with adjustments.
    final: Fraction = ZERO  # The lower of that and every reliability limit in force.
    transmission: Fraction = ZERO


@dataclass(frozen=True, slots=True)
class Step:
    start: datetime
    stop: datetime
    levels: Levels


@dataclass(frozen=True, slots=True)
class Delivery:
    """What one or more tags deliver in an interval, in MW."""

    market: Fraction = ZERO  # M
    final: Fraction = ZERO  # E
    transmission_t40: Fraction = ZERO  # X40
    market_t45: Fraction = ZERO  # M45
    emergency: Fraction = ZERO  # The part of M that is on EMERGENCY tags.

    def __add__(self, other: "Delivery") -> "Delivery":
        return Delivery(
            self.market + other.market,
            self.final + other.final,
            self.transmission_t40 + other.transmission_t40,
            self.market_t45 + other.market_t45,
            self.emergency + other.emergency,
        )


def steps(tag: Tag) -> list[Step]:
    """The whole profile after all changes, in stretches of constant level."""
    return [
        step for block in tag.blocks for step in _steps(block, tag.history, block.start, block.stop)
    ]


def deliveries(tag: Tag, start: datetime, stop: datetime) -> Iterator[tuple[datetime, Delivery]]:
    """Each interval from ``start`` to ``stop`` that the profile overlaps, with its delivery."""
    blocks = [b for b in tag.blocks if b.start < stop and start < b.stop]
    by_interval: dict[datetime, list[Block]] = {}
    for block in blocks:
        for at in markettime.steps(max(block.start, start), min(block.stop, stop)):
            by_interval.setdefault(at, []).append(block)
    for at, overlapping in by_interval.items():
        yield at, _delivery(tag, overlapping, at)


def _delivery(tag: Tag, blocks: Sequence[Block], start: datetime) -> Delivery:
    changes = [c for c in tag.history if c.start < start + INTERVAL and start < c.stop]
    now = _mean(blocks, changes, start)

    def as_it_stood(before_the_hour: timedelta) -> Levels:
        cutoff = markettime.floor(start, HOUR) - before_the_hour
        if tag.submitted_at > cutoff:
            return Levels()
        made = bisect_right(changes, cutoff, key=lambda change: change.at)
        return now if made == len(changes) else _mean(blocks, changes[:made], start)

    return Delivery(
        market=now.market,
        final=now.final,
        transmission_t40=as_it_stood(T_40).transmission,
        market_t45=as_it_stood(T_45).market,
        emergency=now.market if tag.type == "EMERGENCY" else ZERO,
    )


def _mean(blocks: Sequence[Block], changes: Sequence[Change], start: datetime) -> Levels:
    """The time-weighted mean over one interval, with no ramps."""
    stop = start + INTERVAL
    market = final = transmission = ZERO
    for block in blocks:
        for step in _steps(block, changes, max(block.start, start), min(block.stop, stop)):
            length = step.stop - step.start
            if length == INTERVAL:
                return step.levels
            weight = Fraction(length // timedelta.resolution, INTERVAL // timedelta.resolution)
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
