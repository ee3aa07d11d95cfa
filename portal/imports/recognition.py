"""How well a table fits a layout, so that the best kind can be chosen for it."""

from typing import NamedTuple

from portal.files import units, wide
from portal.files.layouts import VALUE, Header

_LEAST_COLUMNS = 2  # Any sheet of notes may have one word that is also a column's name.
# Below this many known columns, a value that the sender gives is no sign of the table's kind.
_LEAST_COLUMNS_WITH_GIVEN = 3


class KindFit(NamedTuple):
    """How well a document fits one kind of file."""

    share: float = 0  # The share of the columns that the kind needs which the table has.
    # This is false for a table with hours across it that does not say what its numbers are.
    names_its_values: bool = False
    # This is like ``share``, but also counts the columns that a piece of a table may leave out.
    share_of_whole: float = 0
    columns: int = 0  # The number of the table's columns that the kind reads.
    lacks: tuple[str, ...] = ()

    @property
    def rank(self) -> tuple[float, bool, float, int]:
        """A key by which the best fit is the highest."""
        return self.share, self.names_its_values, self.share_of_whole, self.columns


def fit_of(header: Header) -> KindFit:
    """How well a table's header fits the layout that it was read with."""
    layout, places = header.layout, header.places
    known_columns = len(places) + len(header.hours_across)
    if known_columns < _LEAST_COLUMNS:
        return KindFit(columns=len(places), lacks=tuple(column.name for column in header.missing))

    needed = [column for column in layout.columns if not column.optional]
    missing = list(header.missing)
    if known_columns < _LEAST_COLUMNS_WITH_GIVEN:
        for column in needed:
            if column.name in header.given and column.name not in places:
                missing.append(column)

    lacks = [column.name for column in missing if not column.kept]
    if not _says_what_it_holds(header):
        lacks.append(" or ".join(layout.measures) if layout.is_by_market else layout.measures[0])
    lacks = list(dict.fromkeys(lacks))
    # A table that only corrects stored rows may leave out the columns whose values are kept.
    left_out = [column.name for column in missing if column.kept and column.name not in lacks]

    needed_count = len(needed)
    if layout.is_by_market:
        needed_count += 1  # It needs the MW of at least one market, though of none in particular.
    share_of_whole = 1 - (len(lacks) + len(left_out)) / needed_count
    if not _may_be_a_piece(header):
        lacks += left_out
    return KindFit(
        share=1 - len(lacks) / needed_count,
        names_its_values=not header.hours_across or wide.names_its_measures(header),
        share_of_whole=share_of_whole,
        columns=len(places),
        lacks=tuple(lacks),
    )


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
    """Whether the table may hold just some of its kind's columns, for rows that are stored.

    A piece has its kind's key and something more. Keys such as ``sc`` are in many tables, so unless
    its rows have periods too, it must have no column of another kind.
    """
    layout = header.layout
    has_periods = layout.timing and all(column.unit != units.TIME for column in header.missing)
    if has_periods:
        return True
    key_names = {column.name for column in layout.columns if not (column.optional or column.kept)}
    has_more_than_key = any(name not in key_names for name in header.places)
    return has_more_than_key and not header.strangers
