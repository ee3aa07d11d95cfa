"""Rows that people and programs add to a table, and that hold no data."""

import re
from collections.abc import Sequence

from portal.files import units
from portal.files.layouts import PADDING

_TOTAL = re.compile(r"(?i)(grand |sub)?totals?\b|sum$|.* total$")
_PLACEHOLDER = re.compile(r"(?i)no (records|data) (found|returned)|#|\(?\d+ rows")
_NO_UNIT = re.compile(r"(?i)[(\[]?(-|units?)[)\]]?")


def filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip(PADDING))]


def is_headed_total(cells: Sequence[str]) -> bool:
    return any(map(_TOTAL.match, filled(cells)[:1]))


def is_units(cells: Sequence[str]) -> bool:
    return all(units.named(cell) or _NO_UNIT.fullmatch(cell) for cell in filled(cells))


def says_total(cell: str) -> bool:
    return bool(_TOTAL.match(cell.strip(PADDING)))


def is_title(cells: Sequence[str] | None) -> bool:
    """Whether a row is blank or holds one text, which may be merged across it."""
    return cells is not None and len(set(filled(cells))) <= 1


def is_placeholder(cells: Sequence[str]) -> bool:
    return is_title(cells) and bool(_PLACEHOLDER.match(filled(cells)[0]))


def is_remark(cells: Sequence[str]) -> bool:
    """A footer or a section's title: several words in the first cell, and nothing beside them."""
    return is_title(cells) and len(cells) > 3 and " " in cells[0].strip(PADDING)
