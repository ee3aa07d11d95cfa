"""Lay the pieces of a tag that a table gives over the tag that is stored.

A table may give one trade date at a time, or only some columns. What it leaves out stays as it was.
"""

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from portal import markettime
from tagging.rules import deadlines, flat
from tagging.rules.etag import SUBMITTED_AT, Block, Span, Tag

NEEDED_PATH_CELLS = ("source_ba", "sink_ba", "seg1_por")
_NUMBERED_ROW = re.compile(r"(?P<row>(?P<kind>seg|market)\d+_)")


class Level(NamedTuple):
    """MW from a start to a stop. A list of them is in order, and none overlap."""

    start: datetime
    stop: datetime
    mw: Decimal


def level_at(levels: Sequence[Level], instant: datetime) -> Decimal | None:
    """Return the MW at an instant, or ``None`` if no level covers it."""
    index = bisect_right(levels, instant, key=lambda level: level.start) - 1
    return levels[index].mw if index >= 0 and instant < levels[index].stop else None


def edges_of(levels: Iterable[Level]) -> set[datetime]:
    """Return every instant at which one of the levels starts or stops."""
    return {edge for level in levels for edge in (level.start, level.stop)}


def levels_of(blocks: Iterable[Block], name: str) -> list[Level]:
    """Return one column of a profile: ``energy_mw`` or ``transmission_mw``."""
    return [Level(block.start, block.stop, getattr(block, name)) for block in blocks]


def profile(
    stored: Sequence[Block],
    days: Collection[date],
    *,
    energy: Sequence[Level] | None,
    transmission: Sequence[Level] | None,
    keeps_transmission: bool,
) -> list[dict[str, Any]]:
    """Return the stored profile as blocks, with these trade dates written anew.

    ``energy`` or ``transmission`` is ``None`` if the table has no such column. With
    ``keeps_transmission``, a table that lacks one of the two leaves the stored transmission.
    """
    overlay = _Overlay(
        days=days,
        stored_energy=levels_of(stored, "energy_mw"),
        stored_transmission=levels_of(stored, "transmission_mw"),
        energy=energy,
        transmission=transmission,
        keeps_transmission=keeps_transmission and (energy is None or transmission is None),
    )
    midnights = {*map(markettime.day_start, days), *map(markettime.day_stop, days)}
    edges = midnights | edges_of([*overlay.stored_energy, *(energy or ()), *(transmission or ())])
    # A stored block of another date keeps its own ends, so that what is not written stays as it is.
    breaks = midnights | {
        block.start for block in stored if markettime.trade_date(block.start) not in days
    }

    blocks: list[dict[str, Any]] = []
    previous = None
    for start, stop in pairwise(sorted(edges)):
        megawatts = overlay.megawatts_at(start)
        if megawatts and megawatts == previous and start not in breaks:
            blocks[-1]["stop"] = stop
        elif megawatts:
            blocks.append(flat.block_from(start, stop, megawatts))
        previous = megawatts
    return blocks


@dataclass(frozen=True)
class _Overlay:
    """A table's levels on some trade dates, laid over those of the stored tag."""

    days: Collection[date]
    stored_energy: Sequence[Level]
    stored_transmission: Sequence[Level]
    energy: Sequence[Level] | None
    transmission: Sequence[Level] | None
    keeps_transmission: bool

    def megawatts_at(self, instant: datetime) -> flat.Megawatts | None:
        """Return the energy and the transmission, or ``None`` if the tag has no profile then."""
        old_energy = level_at(self.stored_energy, instant)
        old_transmission = level_at(self.stored_transmission, instant)
        if markettime.trade_date(instant) not in self.days:
            return None if old_energy is None else (old_energy, old_transmission or Decimal(0))

        energy = old_energy if self.energy is None else level_at(self.energy, instant)
        if energy is None:
            return None
        transmission = level_at(self.transmission or (), instant)
        if transmission is not None:
            return energy, transmission
        if old_transmission is None or not self.keeps_transmission:
            return energy, energy
        if old_transmission == old_energy:
            # Transmission that only equalled the energy rises with it, or the tag would be denied.
            return energy, max(energy, old_transmission)
        return energy, old_transmission


def path(stored: Tag | None, stated: Mapping[str, str]) -> dict[str, Any]:
    """Return the stored path with the cells that a table states. A blank cell clears its value."""
    if stored is None:
        return flat.path_from(stated)
    before = flat.cells_of(stored)
    after = {**before, **stated} if any(stated.values()) else before
    if all(stated.get(name) for name in NEEDED_PATH_CELLS):
        after = {name: cell for name, cell in after.items() if not _is_past_the_end(name, stated)}
    if _filled(after) == _filled(before):
        # A tag that came as JSON may hold more than cells can, so it is not rebuilt from them.
        return {
            name: getattr(stored, name) for name in ("source", "sink", "market_path", "segments")
        }
    return flat.path_from(after)


def with_submission_time(tag: Tag, stored: Tag | None, *, now: datetime) -> Tag:
    """Decide the time of a tag that came with none, so that loading it again changes nothing."""
    if not tag.is_taken_as_on_time:
        return tag
    if stored is None:
        if now < markettime.floor(tag.blocks[0].start, markettime.HOUR):
            return tag.submitted(now.replace(microsecond=0))
    elif not stored.is_taken_as_on_time:
        return tag.submitted(stored.submitted_at)
    # The tag is history, so it gets a stand-in that is early enough for every deadline.
    return tag.with_values(submitted_at=deadlines.preschedule(tag.dates.first))


class ComparedValue(NamedTuple):
    """One value of a stored tag beside the one that a file gives. The two may be equal."""

    column: str
    when: str  # For MW, this says from when they differ. It is otherwise blank.
    old: object
    new: object


def differences(before: Tag, after: Tag) -> Iterator[ComparedValue]:
    """Yield the values that a new version of a tag may overwrite, for the loader to report."""
    yield ComparedValue("type", "", before.type, after.type)
    yield ComparedValue("state", "", before.state, after.state)
    if not before.is_taken_as_on_time:
        yield ComparedValue(SUBMITTED_AT, "", before.submitted_at, after.submitted_at)
    new_cells = flat.cells_of(after)
    for name, cell in flat.cells_of(before).items():
        yield ComparedValue(name, "", cell, new_cells.get(name))
    yield from _lost_entries("changes", before.changes, after.changes)
    yield from _lost_entries("actuals", before.actuals, after.actuals)
    for name in ("energy_mw", "transmission_mw"):
        yield from _moved_levels(
            name, levels_of(before.blocks, name), levels_of(after.blocks, name)
        )


def _lost_entries(name: str, old: Sequence[Span], new: Sequence[Span]) -> Iterator[ComparedValue]:
    if not set(old) <= set(new):
        replacement = f"another {len(new)} of them" if new else None
        yield ComparedValue(name, "", f"{len(old)} of them", replacement)


def _moved_levels(name: str, old: Sequence[Level], new: Sequence[Level]) -> Iterator[ComparedValue]:
    for edge in sorted(edges_of([*old, *new])):
        old_mw, new_mw = level_at(old, edge), level_at(new, edge)
        if old_mw != new_mw:
            yield ComparedValue(name, f" from {markettime.pacific_text(edge)}", old_mw, new_mw)


def _is_past_the_end(cell: str, stated: Collection[str]) -> bool:
    """Whether a stored cell is in a segment or market row beyond those that the table has.

    A table that gives a whole path also says, by its columns, how many such rows there are.
    """
    match = _NUMBERED_ROW.match(cell)
    if match is None:
        return False
    has_rows_of_this_kind = any(name.startswith(match["kind"]) for name in stated)
    has_this_row = any(name.startswith(match["row"]) for name in stated)
    return has_rows_of_this_kind and not has_this_row


def _filled(cells: Mapping[str, str]) -> dict[str, str]:
    return {name: cell for name, cell in cells.items() if cell}
