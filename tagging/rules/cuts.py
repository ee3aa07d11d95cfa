"""MW that a dispatcher has adjusted down. Its SC may not raise them again without a review."""

from collections.abc import Collection, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from tagging.rules.etag import Block, Change, Tag
from tagging.rules.legs import CISO


class Cut(NamedTuple):
    """A stretch of a tag that a dispatcher holds down."""

    mw: Decimal
    reason: str


def in_force(
    tag: Tag, start: datetime, stop: datetime, *, from_portal: Collection[Change]
) -> Iterator[Cut]:
    """The cuts in a span. ``from_portal`` are those of the tag's changes that no file gave."""
    adjustments = [
        change
        for change in tag.history
        if change.kind == "adjustment" and change.start < stop and start < change.stop
    ]
    for block in tag.blocks if adjustments else ():
        first, last = max(block.start, start), min(block.stop, stop)
        if first >= last:
            continue
        edges = {edge for c in adjustments for edge in (c.start, c.stop) if first < edge < last}
        for left, _ in pairwise([first, *sorted(edges), last]):
            covering = [change for change in adjustments if change.start <= left < change.stop]
            if cut := _standing_cut(tag, block, covering, from_portal):
                yield cut


def raises_a_cut(tag: Tag, change: Change, *, from_portal: Collection[Change]) -> bool:
    cuts = in_force(tag, change.start, change.stop, from_portal=from_portal)
    return change.energy_mw is not None and any(change.energy_mw > cut.mw for cut in cuts)


def _standing_cut(
    tag: Tag, block: Block, adjustments: list[Change], from_portal: Collection[Change]
) -> Cut | None:
    """A cut ends with a later adjustment above it, which a dispatcher made or approved."""
    level, cut = block.energy_mw, None
    for change in adjustments:
        if change.energy_mw is None:
            continue
        # In the portal, an SC's own changes carry its ID, and all others are a dispatcher's.
        is_dispatchers = change.by != tag.sc if change in from_portal else change.issuer == CISO
        if is_dispatchers and change.energy_mw < (cut.mw if cut else level):
            cut = Cut(change.energy_mw, change.reason)
        elif cut and change.energy_mw > cut.mw:
            cut = None
        level = change.energy_mw
    return cut
