"""Read tags from a flat table: a row for each period, with the path on any one of a tag's rows."""

from portal import exact
from portal.files.errors import CellError
from portal.files.tables import Row, check_same
from portal.imports.kinds import Load
from tagging.loaders import tag_columns, tag_completion
from tagging.loaders.tag_columns import EXAMPLE as EXAMPLE
from tagging.loaders.tag_completion import LevelRecord, TagPiece
from tagging.rules import etag, flat

LAYOUT = tag_columns.LAYOUT
# These hold one value for a whole tag, which any of its rows may give.
_WHOLE_TAG_COLUMNS = ("type", "submitted_at", "state", *flat.PATH_CELLS)


def read(load: Load) -> list[etag.Tag]:
    """Return each tag that the tables mention. What they leave out comes from the stored tag."""
    tags = tag_completion.complete(load, _read_pieces(load))
    load.finish()
    return tags


def _read_pieces(load: Load) -> list[TagPiece]:
    pieces: dict[tuple[str, str], TagPiece] = {}
    allowed_scs = load.scs()

    def read_row(row: Row) -> None:
        sc, tag_id = row["sc"], row["tag_id"]
        if sc not in allowed_scs:
            raise CellError("sc", load.expected_sc())
        if (sc, tag_id) not in pieces:
            pieces[sc, tag_id] = TagPiece(sc, tag_id, row.origin)
        _add_whole_tag_values(pieces[sc, tag_id], row)
        _add_levels(pieces[sc, tag_id], row)

    load.reader(LAYOUT).each(read_row)
    return list(pieces.values())


def _add_whole_tag_values(piece: TagPiece, row: Row) -> None:
    """A row may leave these blank or repeat them, but must not contradict an earlier row."""
    for column in row.stated_among(_WHOLE_TAG_COLUMNS):
        earlier = piece.values.get(column)
        if earlier is None:
            piece.values[column] = row[column]
            piece.value_rows[column] = row.number
        elif row[column] is not None:
            check_same([earlier], [row[column]], [column], first_row=piece.value_rows[column])


def _add_levels(piece: TagPiece, row: Row) -> None:
    for column in row.stated_among(LAYOUT.measures):
        if row.period is None:
            expected = "a trade_date and an hour_ending beside it, or a start and stop"
            raise CellError(column, expected)
        mw = row.quantity(column)
        if mw is None and row.states("energy_mw") and not row.is_gap:
            mw = row.quantity("energy_mw")  # A blank transmission is as much as the energy.
        if mw is not None:
            record = LevelRecord(row.period, exact.rounded(mw, exact.INPUT_PLACES), row.origin)
            piece.levels.setdefault(column, []).append(record)
            piece.trade_dates.update(row.period.dates)
