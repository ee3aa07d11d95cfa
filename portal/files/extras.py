"""Rows that people and programs add to a table, and that hold no data."""

import re
from collections.abc import Sequence

from portal.files.layouts import PADDING

_TOTAL = re.compile(r"(?i)(grand |sub)?totals?\b|sum$|.* total$")
_PLACEHOLDER = re.compile(r"(?i)no (records|data) (found|returned)|#|\(?\d+ rows")
_UNIT = re.compile(r"(?i)[(\[]?(mwh?|(\$|usd)(/mwh)?|-|units?)[)\]]?")


def filled(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip(PADDING))]


def is_headed_total(cells: Sequence[str]) -> bool:
    return any(map(_TOTAL.match, filled(cells)[:1]))


def is_units(cells: Sequence[str]) -> bool:
    return all(map(_UNIT.fullmatch, filled(cells)))


def is_placeholder(cells: Sequence[str]) -> bool:
    first, *others = filled(cells)
    return not others and bool(_PLACEHOLDER.match(first))
