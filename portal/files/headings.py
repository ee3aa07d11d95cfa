"""Read headers of two rows, such as DA and HASP over $/MWh and MW, or names over units."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from portal.files import hours, units, zones
from portal.files.cells import loosely
from portal.files.labels import read_label

if TYPE_CHECKING:
    from portal.files.layouts import Layout

_NO_UNIT = re.compile(r"(?i)[(\[]?(-|units?:?|n/a)[)\]]?")


def continues_below(header: Sequence[str], below: Sequence[str], layout: "Layout") -> bool:
    """Whether the row under a header is more of the header, and not its first row of data."""
    # A cell that is merged with the one above it has the same text, and says nothing new.
    pairs = zip_longest(header, below, fillvalue="")
    new_cells = [bottom for top, bottom in pairs if bottom and bottom != top]
    if not new_cells:
        return False
    if all(_is_unit_or_zone(cell) or _NO_UNIT.fullmatch(cell) for cell in new_cells):
        return True
    if not layout.has_times:
        return False
    if any(re.search(r"\d", cell) and not units.named(cell) for cell in new_cells):
        # Data has digits, and so do hours that run across under one heading. Those leave the
        # first column alone, and include the day's first hours.
        fills_first_column = below[0] not in ("", header[0])
        hour_numbers = {hours.single(cell) for cell in new_cells}
        return bool(layout.measures) and not fills_first_column and hour_numbers >= {1, 2, 3}
    return any(_is_unit_or_zone(cell) or layout.understands(cell) for cell in new_cells)


def is_grouped_by(above: Sequence[str], layout: "Layout") -> bool:
    """Whether the row over a header says what its columns hold, and is not just a title."""
    if not layout.measures or not above:
        return False
    title, *others = above
    groups = [cell for cell in others if cell and cell != title]
    return any(
        layout.measure_named(cell) or units.named(cell) or loosely(cell) in ("price", "prices")
        for cell in groups
    )


def joined(upper: Sequence[str], lower: Sequence[str], layout: "Layout") -> list[str]:
    """Join two rows of a header into one label for each column."""
    labels, group = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        # Saved as CSV, a merged heading keeps its text only over its first column.
        group = top or group
        if not bottom or bottom == top or _NO_UNIT.fullmatch(bottom):
            labels.append(top)
            group = ""
        else:
            labels.append(_label(group, bottom, layout))
    return labels


def _label(top: str, bottom: str, layout: "Layout") -> str:
    """Choose the reading of a column's two cells that the layout is likeliest to understand."""
    both = f"{top} {bottom}".strip()
    for label in (both, f"{bottom} {top}"):
        if layout.understands(label):
            return label.strip()
    if _is_unit_or_zone(bottom):
        return both
    if read_label(top).is_money:
        return both  # Without the upper cell, a price could be taken for MW.
    if layout.understands(bottom):
        return bottom
    is_a_remark = bottom.startswith(("(", "[")) and layout.understands(top)
    return top if is_a_remark else both


def _is_unit_or_zone(cell: str) -> bool:
    return bool(units.named(cell) or zones.named(cell))
