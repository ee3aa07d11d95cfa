"""The part of a stored tag that says what it delivers, read without checking the tag again.

Settling needs only a tag's MW and their timing. Validating all of its JSON takes several times as
long, and can find nothing new, since the tag was validated before it was stored.
"""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from pydantic_core import from_json

from portal import markettime
from tagging.rules.etag import EMERGENCY, SUBMITTED_AT, Block, Tag, TagChange


class Outline(NamedTuple):
    """Each field is the same as the attribute of that name on the whole ``Tag``."""

    tag_id: str
    state: str | None
    submitted_at: datetime
    is_taken_as_on_time: bool
    is_emergency: bool
    blocks: Sequence[Block]
    history: Sequence[TagChange]


def covers(tag: Tag | Outline, trade_date: date) -> bool:
    """Whether a block of the profile lies on that date. A long tag may skip some of its dates."""
    start, stop = markettime.day_start(trade_date), markettime.day_stop(trade_date)
    return any(block.start < stop and start < block.stop for block in tag.blocks)


@lru_cache(maxsize=4096)
def outline_in(document: str) -> Outline:
    """Read the JSON that Tieline itself stored for a tag."""
    stored = from_json(document)
    blocks = [
        _block(block["start"], block["stop"], block["energy_mw"], block["transmission_mw"])
        for block in stored["profile"]
    ]
    changes = map(TagChange.model_validate, stored["changes"])
    return Outline(
        tag_id=stored["tag_id"],
        state=stored["state"],
        submitted_at=datetime.fromisoformat(stored["submitted_at"]),
        is_taken_as_on_time=SUBMITTED_AT in stored.get("assumed", ()),
        is_emergency=stored["type"] == EMERGENCY,
        blocks=sorted(blocks, key=attrgetter("start")),
        history=sorted(changes, key=attrgetter("at")),
    )


@lru_cache(maxsize=32768)
def _block(start: str, stop: str, energy_mw: str, transmission_mw: str) -> Block:
    """A market's tags repeat the same hours and MW, so each such block is made once."""
    return Block.model_construct(
        start=datetime.fromisoformat(start),
        stop=datetime.fromisoformat(stop),
        energy_mw=Decimal(energy_mw),
        transmission_mw=Decimal(transmission_mw),
    )
