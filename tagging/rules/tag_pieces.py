"""A table gives a tag in pieces: a trade date at a time, or only some of its columns."""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from portal import markettime
from tagging.rules import deadlines, flat
from tagging.rules.etag import SUBMITTED_AT, Block, Tag

NEEDED_PATH_CELLS = ("source_ba", "sink_ba", "seg1_por")


class Level(NamedTuple):
    """MW from a start to a stop. A list of them is in order, and none overlap."""

    start: datetime
    stop: datetime
    mw: Decimal


def level_at(levels: Sequence[Level], instant: datetime) -> Decimal | None:
    index = bisect_right(levels, instant, key=lambda level: level.start) - 1
    return levels[index].mw if index >= 0 and instant < levels[index].stop else None


def levels_of(blocks: Iterable[Block], name: str) -> list[Level]:
    return [Level(block.start, block.stop, getattr(block, name)) for block in blocks]


def profile(
    stored: Sequence[Block],
    days: Collection[date],
    *,
    energy: Sequence[Level] | None,
    transmission: Sequence[Level] | None,
    keeps_transmission: bool,
) -> list[dict[str, Any]]:
    """The stored profile, with these trade dates written anew. ``None`` is an absent column."""
    old_energy, old_transmission = (
        levels_of(stored, "energy_mw"),
        levels_of(stored, "transmission_mw"),
    )
    midnights = {
        edge for day in days for edge in (markettime.day_start(day), markettime.day_stop(day))
    }
    every = (*old_energy, *(energy or ()), *(transmission or ()))
    edges = sorted({*midnights, *(edge for level in every for edge in (level.start, level.stop))})

    def megawatts(at: datetime) -> flat.Megawatts | None:
        was, was_carried = level_at(old_energy, at), level_at(old_transmission, at)
        is_written = markettime.trade_date(at) in days
        mw = level_at(energy, at) if is_written and energy is not None else was
        if mw is None:
            return None
        if not is_written:
            return mw, was_carried or Decimal(0)
        if transmission is not None and (carried := level_at(transmission, at)) is not None:
            return mw, carried
        if was_carried is None or not keeps_transmission or None not in (energy, transmission):
            return mw, mw
        # Transmission that only equalled the energy rises with it, or the tag would be denied.
        return mw, max(mw, was_carried) if was_carried == was else was_carried

    # A stored block of another date keeps its own ends, so that what is not written stays as it is.
    breaks = midnights | {b.start for b in stored if markettime.trade_date(b.start) not in days}
    blocks: list[dict[str, Any]] = []
    for start, stop in pairwise(edges):
        if (levels := megawatts(start)) is None:
            continue
        block = {"start": start, "stop": stop, "energy_mw": levels[0], "transmission_mw": levels[1]}
        last = blocks[-1] if blocks and start not in breaks else {}
        if last.get("stop") == start and (last["energy_mw"], last["transmission_mw"]) == levels:
            last["stop"] = stop
        else:
            blocks.append(block)
    return blocks


def path(stored: Tag | None, stated: Mapping[str, str]) -> dict[str, Any]:
    """The stored path, with the cells that a table has. A blank one is cleared."""
    if stored is None:
        return flat.path_from(stated)
    before = flat.cells_of(stored)
    after = {**before, **stated} if any(stated.values()) else before
    if all(stated.get(name) for name in NEEDED_PATH_CELLS):
        after = {name: cell for name, cell in after.items() if not _is_past_the_end(name, stated)}
    if _filled(after) == _filled(before):  # A JSON tag may hold more than the cells can.
        return {
            name: getattr(stored, name) for name in ("source", "sink", "market_path", "segments")
        }
    return flat.path_from(after)


def with_submission_time(tag: Tag, stored: Tag | None, *, now: datetime) -> Tag:
    """Decide the time of a tag that came with none, so that loading it again changes nothing."""
    if not tag.is_taken_as_on_time:
        return tag
    if stored is None:
        has_begun = now >= markettime.floor(tag.blocks[0].start, markettime.HOUR)
        known = None if has_begun else now.replace(microsecond=0)
    else:
        known = None if stored.is_taken_as_on_time else stored.submitted_at
    if known is None:
        return tag.with_values(submitted_at=deadlines.preschedule(tag.dates.first))
    return tag.submitted(known)


def differences(before: Tag, after: Tag) -> Iterator[tuple[str, str, object, object]]:
    """Each value of a stored tag beside its new one: the column, where it is, was and is."""
    for name in ("type", "state"):
        yield name, "", getattr(before, name), getattr(after, name)
    if not before.is_taken_as_on_time:
        yield SUBMITTED_AT, "", before.submitted_at, after.submitted_at
    new_cells = flat.cells_of(after)
    for name, cell in flat.cells_of(before).items():
        yield name, "", cell, new_cells.get(name)
    for name in ("changes", "actuals"):
        if not set(getattr(before, name)) <= set(getattr(after, name)):
            counts = (f"{len(getattr(tag, name))} of them" for tag in (before, after))
            yield (
                name,
                "",
                next(counts),
                f"another {next(counts)}" if getattr(after, name) else None,
            )
    for name in ("energy_mw", "transmission_mw"):
        old, new = levels_of(before.blocks, name), levels_of(after.blocks, name)
        edges = sorted({edge for level in (*old, *new) for edge in (level.start, level.stop)})
        for at in edges:
            if level_at(old, at) != level_at(new, at):
                yield (
                    name,
                    f" from {markettime.pacific_text(at)}",
                    level_at(old, at),
                    level_at(new, at),
                )


def _is_past_the_end(cell: str, stated: Collection[str]) -> bool:
    """A table with a whole path also says how many segments and market rows it has."""
    match = re.match(r"(seg|market)\d+_", cell)
    if match is None or not any(name.startswith(match[1]) for name in stated):
        return False
    return not any(name.startswith(match[0]) for name in stated)


def _filled(cells: Mapping[str, str]) -> dict[str, str]:
    return {name: cell for name, cell in cells.items() if cell}
