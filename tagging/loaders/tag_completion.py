"""Make whole tags from the pieces that tables give.

A table may hold only some of a tag, such as one day's MW or its new state. The rest then comes from
the stored tag.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic import ValidationError

from portal import exact
from portal.batches import batches
from portal.files.errors import Origin, found
from portal.files.periods import MINUTE, Period, same_as
from portal.imports.kinds import Load
from tagging.queries import tags as queries
from tagging.rules import etag, flat, reading, tag_pieces
from tagging.rules.legs import CISO
from tagging.rules.tag_pieces import Level

_PATH_COLUMNS = frozenset(flat.PATH_CELLS)


class LevelRecord(NamedTuple):
    """The MW that one row gives for a period, with the sign that it was written with."""

    period: Period
    mw: Decimal
    origin: Origin


@dataclass
class TagPiece:
    """All that a file's tables say of one tag."""

    sc: str
    tag_id: str
    origin: Origin  # This is the tag's first row.
    # These are the columns that hold one value for the whole tag, such as its type and its path.
    # A column that the tables lack is absent, and one that is blank on every row is ``None``.
    values: dict[str, Any] = field(default_factory=dict)
    value_rows: dict[str, int] = field(default_factory=dict)  # Each value came from this row.
    # The keys are ``energy_mw`` and ``transmission_mw``, where the tables give any.
    levels: dict[str, list[LevelRecord]] = field(default_factory=dict)
    trade_dates: set[date] = field(default_factory=set)  # The levels replace these dates.


def complete(load: Load, pieces: Iterable[TagPiece]) -> list[etag.Tag]:
    """Return a whole tag for each piece. One that makes no tag adds a problem to the load."""
    tags = []
    for batch in batches(pieces):
        rows = queries.stored((piece.sc, piece.tag_id) for piece in batch)
        for piece in batch:
            stored = None
            if row := rows.get((piece.sc, piece.tag_id)):
                # What was done to the tag in the portal is applied again when it is stored.
                stored = row.amended.removed_from(row.value)
            if tag := _whole_tag(load, piece, stored):
                tags.append(tag)
    return tags


def _whole_tag(load: Load, piece: TagPiece, stored: etag.Tag | None) -> etag.Tag | None:
    if stored is None and not _check_enough_for_a_new_tag(load, piece):
        return None
    path_cells = {
        column: value or "" for column, value in piece.values.items() if column in _PATH_COLUMNS
    }
    assumed = _assumptions(piece, stored)
    profile = _profile(load, piece, stored, keeps_transmission=etag.TRANSMISSION not in assumed)
    try:
        tag = etag.Tag(
            sc=piece.sc,
            tag_id=piece.tag_id,
            **tag_pieces.path(stored, path_cells),
            **_status_and_history(piece, stored),
            submitted_at=piece.values.get("submitted_at") or load.change.at,
            profile=profile,
            assumed=tuple(assumed),
        )
    except ValidationError as error:
        for cause in reading.causes(error):
            load.refuse(piece.origin, "tag_id", f"this tag cannot be read{cause}")
        return None
    _check_transmission_has_energy(load, piece, tag)
    return tag


def _check_enough_for_a_new_tag(load: Load, piece: TagPiece) -> bool:
    for column in tag_pieces.NEEDED_PATH_CELLS:
        if not piece.values.get(column):
            state = "blank" if column in piece.values else "missing"
            cause = f"it is {state}; expected the tag's path on this row, as the tag is a new one"
            load.refuse(piece.origin, column, cause)
            return False
    if "energy_mw" not in piece.levels:
        load.refuse(piece.origin, "energy_mw", "it is missing, and the tag is a new one")
        return False
    return True


def _assumptions(piece: TagPiece, stored: etag.Tag | None) -> list[Any]:
    """Name the parts of the tag that nobody has given, and that Tieline fills in."""
    assumed: list[Any] = []
    if not piece.values.get("submitted_at"):
        assumed.append(etag.SUBMITTED_AT)
    has_stored_transmission = stored is not None and etag.TRANSMISSION not in stored.assumed
    if "transmission_mw" not in piece.levels and not has_stored_transmission:
        assumed.append(etag.TRANSMISSION)
    return assumed


def _status_and_history(piece: TagPiece, stored: etag.Tag | None) -> dict[str, Any]:
    """A table can give a tag its type and state. Its changes and actuals stay as stored."""
    values: dict[str, Any] = {}
    if stored:
        for name in ("type", "state", "changes", "actuals"):
            values[name] = getattr(stored, name)
    for name in ("type", "state"):
        if name in piece.values:
            values[name] = piece.values[name]
    values["type"] = values.get("type") or "NORMAL"
    return values


def _profile(
    load: Load, piece: TagPiece, stored: etag.Tag | None, *, keeps_transmission: bool
) -> Any:
    """The stored profile, with the piece's trade dates written anew."""
    if not piece.trade_dates:
        return stored.profile if stored else ()
    is_export = _is_export(piece, stored)
    energy = _levels(load, piece, "energy_mw", is_export=is_export)
    transmission = _levels(load, piece, "transmission_mw", is_export=is_export)
    return tag_pieces.profile(
        stored.blocks if stored else (),
        piece.trade_dates,
        energy=energy,
        transmission=transmission,
        keeps_transmission=keeps_transmission,
    )


def _is_export(piece: TagPiece, stored: etag.Tag | None) -> bool:
    """An export's energy starts in CAISO's own balancing authority."""
    source_ba = piece.values.get("source_ba")
    if not source_ba and stored:
        source_ba = stored.source.ba
    return source_ba == CISO


def _levels(load: Load, piece: TagPiece, column: str, *, is_export: bool) -> list[Level] | None:
    """Put one column's MW in order of time, or return ``None`` if the tables give none.

    Rows that overlap must agree, and are then joined.
    """
    if column not in piece.levels:
        return None
    levels: list[Level] = []
    furthest = None  # Of the records so far, this one stops last.
    for record in sorted(piece.levels[column], key=lambda record: record.period.start):
        period, mw = record.period, abs(record.mw)
        if record.mw < 0 and not is_export:
            _refuse_level(load, record, column, "0 or more, as this is no export")
        if furthest is None or period.start >= furthest.period.stop:
            levels.append(Level(period.start, period.stop, mw))
            furthest = record
        elif mw != abs(furthest.mw):
            _refuse_level(load, record, column, same_as(furthest.origin, period))
        elif period.stop > furthest.period.stop:
            levels[-1] = levels[-1]._replace(stop=period.stop)
            furthest = record
    return levels


def _refuse_level(load: Load, record: LevelRecord, column: str, expected: str) -> None:
    load.refuse(record.origin, column, f"{found(exact.plain(record.mw))}; expected {expected}")


def _check_transmission_has_energy(load: Load, piece: TagPiece, tag: etag.Tag) -> None:
    energy = tag_pieces.levels_of(tag.blocks, "energy_mw")
    for record in piece.levels.get("transmission_mw", ()):
        if record.mw and not _covers_both_ends(energy, record.period):
            cause = "it is blank; expected energy, even 0, wherever there is transmission"
            load.refuse(record.origin, "energy_mw", cause)


def _covers_both_ends(levels: Sequence[Level], period: Period) -> bool:
    first_minute, last_minute = period.start, period.stop - MINUTE
    return (
        tag_pieces.level_at(levels, first_minute) is not None
        and tag_pieces.level_at(levels, last_minute) is not None
    )
