"""MW that a dispatcher has adjusted down. Its SC may not raise them again without a review."""

from collections.abc import Collection, Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from tagging.rules.etag import Block, Tag, TagChange
from tagging.rules.legs import CISO


class Cut(NamedTuple):
    """A stretch of a tag that a dispatcher holds down."""

    mw: Decimal
    reason: str


def in_force(
    tag: Tag, start: datetime, stop: datetime, *, from_portal: Collection[TagChange]
) -> Iterator[Cut]:
    """Yield the cuts in a span. ``from_portal`` lists the tag's changes that no file gave."""
    adjustments = [
        change
        for change in tag.history
        if change.kind == "adjustment" and change.start < stop and start < change.stop
    ]
    if not adjustments:
        return
    edges = {edge for change in adjustments for edge in (change.start, change.stop)}
    for block in tag.blocks:
        first, last = max(block.start, start), min(block.stop, stop)
        if first >= last:
            continue
        # The same adjustments apply from one edge to the next, so only the edges are looked at.
        for instant in [first, *sorted(edge for edge in edges if first < edge < last)]:
            covering = [change for change in adjustments if change.start <= instant < change.stop]
            if cut := _standing_cut(tag, block, covering, from_portal):
                yield cut


def raises_a_cut(tag: Tag, change: TagChange, *, from_portal: Collection[TagChange]) -> bool:
    """Whether an SC's change would lift the tag above a dispatcher's cut."""
    cuts = in_force(tag, change.start, change.stop, from_portal=from_portal)
    return change.energy_mw is not None and any(change.energy_mw > cut.mw for cut in cuts)


def _standing_cut(
    tag: Tag, block: Block, adjustments: list[TagChange], from_portal: Collection[TagChange]
) -> Cut | None:
    """Play the adjustments in order, and return the cut that they leave in force, if any.

    A cut ends with a later adjustment above it, which a dispatcher must have made or approved.
    """
    level, cut = block.energy_mw, None
    for change in adjustments:
        if change.energy_mw is None:
            continue
        held_at = cut.mw if cut else level
        if change.energy_mw < held_at and _is_dispatchers(tag, change, from_portal):
            cut = Cut(change.energy_mw, change.reason)
        elif cut and change.energy_mw > cut.mw:
            cut = None
        level = change.energy_mw
    return cut


def _is_dispatchers(tag: Tag, change: TagChange, from_portal: Collection[TagChange]) -> bool:
    if change in from_portal:
        # In the portal, an SC's own changes carry its ID, and all others are a dispatcher's.
        return change.by != tag.sc
    return change.issuer == CISO
