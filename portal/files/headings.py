"""Headers of two rows, such as DA and HASP over $/MWh and MW, or names over their units."""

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
    own = [cell for top, cell in zip_longest(header, below, fillvalue="") if cell and cell != top]
    if own and all(_is_qualifier(cell) or _NO_UNIT.fullmatch(cell) for cell in own):
        return True
    if not own or not layout.has_times:
        return False
    if any(re.search(r"\d", cell) and not units.named(cell) for cell in own):
        # Data has digits, and so do hours that run across under one heading.
        numbers = [hours.single(cell) for cell in own]
        is_under_the_first = below[0] not in ("", header[0])
        return not is_under_the_first and {1, 2, 3} <= set(numbers) and bool(layout.measures)
    return any(_is_qualifier(cell) or layout.understands(cell) for cell in own)


def is_grouped_by(above: Sequence[str], layout: "Layout") -> bool:
    """Whether the row over a header says what its columns hold, and is not just a title."""
    if not layout.measures:
        return False
    groups = [cell for cell in above[1:] if cell and cell != above[0]]
    return any(
        layout.measure_named(cell) or units.named(cell) or loosely(cell) in ("price", "prices")
        for cell in groups
    )


def joined(upper: Sequence[str], lower: Sequence[str], layout: "Layout") -> list[str]:
    """One label for each column."""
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
    both = f"{top} {bottom}".strip()
    for label in (both, f"{bottom} {top}"):
        if layout.understands(label):
            return label.strip()
    if _is_qualifier(bottom) or read_label(top).is_money:
        return both
    if layout.understands(bottom):
        return bottom
    is_a_remark = bottom.startswith(("(", "[")) and layout.understands(top)
    return top if is_a_remark else both


def _is_qualifier(cell: str) -> bool:
    return bool(units.named(cell) or zones.named(cell))
