"""How well a table fits a layout, so that the best kind can be chosen for it."""

from typing import NamedTuple

from portal.files import units, wide
from portal.files.layouts import VALUE, Header

_LEAST_COLUMNS = 2  # Any sheet of notes may have one word that is also a column's name.
# Below this many known columns, a value that the sender gives is no sign of the table's kind.
_LEAST_COLUMNS_WITH_GIVEN = 3


class Fit(NamedTuple):
    share: float = 0  # Of what the kind needs, the part that the table has.
    names_its_values: bool = False  # Or is it only assumed what the hours across it hold?
    share_of_whole: float = 0  # The same as ``share``, for a table that is not just a piece.
    columns: int = 0  # How many of its columns the kind reads.
    lacks: tuple[str, ...] = ()

    @property
    def rank(self) -> tuple[float, bool, float, int]:
        return self.share, self.names_its_values, self.share_of_whole, self.columns


def fit_of(header: Header) -> Fit:
    layout, places = header.layout, header.places
    if len(places) + len(header.hours_across) < _LEAST_COLUMNS:
        return Fit(columns=len(places), lacks=tuple(column.name for column in header.missing))
    needed = [column for column in layout.columns if not column.optional]
    missing = list(header.missing)
    if len(places) + len(header.hours_across) < _LEAST_COLUMNS_WITH_GIVEN:
        missing += (c for c in needed if c.name in header.given and c.name not in places)

    lacks = [column.name for column in missing if not column.kept]
    count = len(needed) + layout.is_by_market
    if not _says_what_it_holds(header):
        lacks.append(" or ".join(layout.measures) if layout.is_by_market else layout.measures[0])
    lacks = list(dict.fromkeys(lacks))
    left_out = [column.name for column in missing if column.kept and column.name not in lacks]
    share_of_whole = 1 - (len(lacks) + len(left_out)) / count
    if not _may_be_a_piece(header):
        lacks += left_out

    names_its_values = not header.hours_across or wide.names_its_measures(header)
    return Fit(1 - len(lacks) / count, names_its_values, share_of_whole, len(places), tuple(lacks))


def _says_what_it_holds(header: Header) -> bool:
    layout, places = header.layout, header.places
    if header.hours_across:
        return wide.names_its_measures(header) or wide.holds_main_measure(header)
    if not layout.is_by_market:
        return True
    if VALUE.name in places and wide.names_its_measures(header):
        return True
    return any(name in places for name in (*layout.measures, *layout.telling))


def _may_be_a_piece(header: Header) -> bool:
    """A piece has its kind's key and something more. Keys such as ``sc`` are in many tables, so
    unless rows have periods too, it must have no column of another kind.
    """
    layout, places = header.layout, header.places
    key = [column for column in layout.columns if not (column.optional or column.kept)]
    has_more = any(name not in (column.name for column in key) for name in places)
    if layout.timing and all(column.unit != units.TIME for column in header.missing):
        return True
    return has_more and not header.strangers
