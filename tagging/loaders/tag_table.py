"""Tags from a flat table: a row for each period, with the path on any one of a tag's rows."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic import ValidationError

from portal import exact
from portal.batches import batches
from portal.files.errors import CellError, found
from portal.files.periods import MINUTE, Period, same_as
from portal.files.tables import Row, RowOrigin, check_same
from portal.imports.kinds import Load
from tagging.loaders import tag_columns
from tagging.loaders.tag_columns import EXAMPLE as EXAMPLE
from tagging.queries import tags
from tagging.rules import etag, flat, reading, tag_pieces
from tagging.rules.legs import CISO
from tagging.rules.tag_pieces import Level

LAYOUT = tag_columns.LAYOUT
_ONCE = ("type", "submitted_at", "state", *flat.PATH_CELLS)
_PATH_CELLS = frozenset(flat.PATH_CELLS)


class _Stated(NamedTuple):
    period: Period
    mw: Decimal
    origin: RowOrigin


@dataclass
class _Piece:
    """All that a file's tables say of one tag."""

    sc: str
    tag_id: str
    origin: RowOrigin  # Its first row.
    # What is given once for a tag. ``None`` is for a column that is blank on all its rows.
    values: dict[str, Any] = field(default_factory=dict)
    first_rows: dict[str, int] = field(default_factory=dict)
    levels: dict[str, list[_Stated]] = field(default_factory=dict)  # Energy and transmission.
    days: set[date] = field(default_factory=set)

    def add(self, row: Row) -> None:
        for name in filter(row.states, _ONCE):
            if self.values.get(name) is None:
                self.values[name], self.first_rows[name] = row[name], row.number
            elif row[name] is not None:
                check_same(
                    [self.values[name]], [row[name]], [name], first_row=self.first_rows[name]
                )
        for name in filter(row.states, LAYOUT.measures):
            if row.period is None:
                raise CellError(
                    name, "a trade_date and an hour_ending beside it, or a start and stop"
                )
            mw = row.quantity(name)
            if mw is None and row.states("energy_mw") and not row.is_gap:
                mw = row.quantity("energy_mw")  # A blank transmission is as much as the energy.
            if mw is not None:
                stated = _Stated(row.period, exact.rounded(mw, exact.INPUT_PLACES), row.origin)
                self.levels.setdefault(name, []).append(stated)
                self.days.update(row.period.dates)


def read(load: Load) -> list[etag.Tag]:
    """Each tag that the tables speak of, whole: what they leave out comes from the stored tag."""
    result = []
    for batch in batches(_pieces(load)):
        stored = tags.stored((piece.sc, piece.tag_id) for piece in batch)
        for piece in batch:
            row = stored.get((piece.sc, piece.tag_id))
            if tag := _completed(load, piece, row.amended.removed_from(row.value) if row else None):
                result.append(tag)
    load.finish()
    return result


def _pieces(load: Load) -> list[_Piece]:
    pieces: dict[tuple[str, str], _Piece] = {}
    scs = load.scs()

    def gather(row: Row) -> None:
        if row["sc"] not in scs:
            raise CellError("sc", load.expected_sc())
        name = (row["sc"], row["tag_id"])
        if name not in pieces:
            pieces[name] = _Piece(*name, row.origin)
        pieces[name].add(row)

    load.reader(LAYOUT).each(gather)
    return list(pieces.values())


def _completed(load: Load, piece: _Piece, stored: etag.Tag | None) -> etag.Tag | None:
    path_cells = {name: value or "" for name, value in piece.values.items() if name in _PATH_CELLS}
    if stored is None and not _is_whole(load, piece):
        return None
    is_export = (path_cells.get("source_ba") or (stored.source.ba if stored else "")) == CISO
    energy, transmission = (_levels(load, piece, name, is_export) for name in LAYOUT.measures)

    assumed: list[Any] = []
    if not piece.values.get("submitted_at"):
        assumed.append(etag.SUBMITTED_AT)
    if transmission is None and (stored is None or etag.TRANSMISSION in stored.assumed):
        assumed.append(etag.TRANSMISSION)
    profile: Any = stored.profile if stored else ()
    if piece.days:
        profile = tag_pieces.profile(
            stored.blocks if stored else (),
            piece.days,
            energy=energy,
            transmission=transmission,
            keeps_transmission=etag.TRANSMISSION not in assumed,
        )
    kept = {
        name: getattr(stored, name) for name in ("type", "state", "changes", "actuals") if stored
    }
    values = kept | {name: piece.values[name] for name in ("type", "state") if name in piece.values}
    try:
        tag = etag.Tag(
            sc=piece.sc,
            tag_id=piece.tag_id,
            **tag_pieces.path(stored, path_cells),
            **values | {"type": values.get("type") or "NORMAL"},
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


def _is_whole(load: Load, piece: _Piece) -> bool:
    for needed in tag_pieces.NEEDED_PATH_CELLS:
        if not piece.values.get(needed):
            state = "blank" if needed in piece.values else "missing"
            cause = f"it is {state}; expected the tag's path on this row, as the tag is a new one"
            load.refuse(piece.origin, needed, cause)
            return False
    if "energy_mw" not in piece.levels:
        load.refuse(piece.origin, "energy_mw", "it is missing, and the tag is a new one")
        return False
    return True


def _levels(load: Load, piece: _Piece, name: str, is_export: bool) -> list[Level] | None:
    """One measure's rows as levels in order. Rows that overlap must agree."""
    if name not in piece.levels:
        return None
    levels: list[Level] = []
    latest = None  # The row that reaches furthest so far.
    for row in sorted(piece.levels[name], key=lambda row: row.period.start):
        written = found(exact.plain(row.mw))
        if row.mw < 0 and not is_export:
            load.refuse(row.origin, name, f"{written}; expected 0 or more, as this is no export")
        if latest is None or row.period.start >= latest.period.stop:
            levels.append(Level(*row.period, abs(row.mw)))
            latest = row
        elif abs(row.mw) != abs(latest.mw):
            load.refuse(
                row.origin, name, f"{written}; expected {same_as(latest.origin, row.period)}"
            )
        elif row.period.stop > latest.period.stop:
            levels[-1] = levels[-1]._replace(stop=row.period.stop)
            latest = row
    return levels


def _check_transmission_has_energy(load: Load, piece: _Piece, tag: etag.Tag) -> None:
    energy = tag_pieces.levels_of(tag.blocks, "energy_mw")
    for row in piece.levels.get("transmission_mw", ()):
        ends = (row.period.start, row.period.stop - MINUTE)
        if row.mw and any(tag_pieces.level_at(energy, at) is None for at in ends):
            cause = "it is blank; expected energy, even 0, wherever there is transmission"
            load.refuse(row.origin, "energy_mw", cause)
