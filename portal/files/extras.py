"""Recognise the rows that people and programs add to a table, and that hold no data."""

import re
from collections.abc import Sequence

from portal.files import units
from portal.files.layouts import PADDING

_TOTAL = re.compile(r"(?i)(grand |sub)?totals?\b|sum$|.* total$")
_PLACEHOLDER = re.compile(r"(?i)no (records|data) (found|returned)|#|\(?\d+ rows")
_NO_UNIT = re.compile(r"(?i)[(\[]?(-|units?)[)\]]?")


def filled(cells: Sequence[str]) -> list[str]:
    """The texts of the cells that are not blank."""
    texts = [cell.strip(PADDING) for cell in cells]
    return [text for text in texts if text]


def is_headed_total(cells: Sequence[str]) -> bool:
    """Whether the first text in a row says that it holds totals."""
    texts = filled(cells)
    return bool(texts) and says_total(texts[0])


def is_units(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but units."""
    return all(units.named(cell) or _NO_UNIT.fullmatch(cell) for cell in filled(cells))


def says_total(cell: str) -> bool:
    return bool(_TOTAL.match(cell.strip(PADDING)))


def is_title(cells: Sequence[str] | None) -> bool:
    """Whether a row is blank or holds one text, which may be merged across it."""
    return cells is not None and len(set(filled(cells))) <= 1


def is_placeholder(cells: Sequence[str]) -> bool:
    """Whether a row is a query tool's remark, such as "No data found" or "(24 rows)"."""
    return is_title(cells) and bool(_PLACEHOLDER.match(filled(cells)[0]))


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is a footer or a section's title: several words, alone in its first cell."""
    return is_title(cells) and len(cells) > 3 and " " in cells[0].strip(PADDING)
