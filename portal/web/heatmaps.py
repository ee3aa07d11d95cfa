"""Dollars by day and hour, as a shaded table that ``page/heat_map.html`` shows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe

from portal import markettime
from portal.markettime import DateRange

_SHADES = 5


class Cell(NamedTuple):
    dollars: Decimal
    title: str
    url: str = ""
    is_partial: bool = False


@dataclass(frozen=True)
class HeatMap:
    hours: list[int]
    rows: list[tuple[date, SafeString]]  # Each day's cells, which a template would be slow to draw.
    most: Decimal


def by_hour(dates: DateRange, cells: Mapping[date, Mapping[int, Cell]], *, absent: str) -> HeatMap:
    """Lay out a row for each date. A date that has no cells shows the words in ``absent``."""
    longest_day = max(dates, key=lambda day: len(markettime.hours(day)))
    hours = list(markettime.hours(longest_day))
    most = max((cell.dollars for day in cells.values() for cell in day.values()), default=Decimal())
    rows = []
    for day in dates:
        if day in cells:
            drawn = mark_safe("".join(_drawn(cells[day].get(hour), most) for hour in hours))
        else:
            drawn = format_html('<td colspan="{}" class="soft">{}</td>', len(hours), absent)
        rows.append((day, drawn))
    return HeatMap(hours, rows, most)


def _drawn(cell: Cell | None, most: Decimal) -> str:
    if cell is None:
        return '<td title="The clocks skip this hour, or do not repeat it">&ndash;</td>'
    if not cell.url:
        return "<td></td>"
    # The square root keeps one spike from washing out every other hour.
    shade = math.ceil(_SHADES * math.sqrt(cell.dollars / most)) if cell.dollars > 0 else 0
    figure = _short(cell.dollars) if cell.dollars or not cell.is_partial else ""
    return format_html(
        '<td class="heat-{}"><a href="{}" title="{}">{}{}</a></td>',
        shade,
        cell.url,
        cell.title,
        figure,
        "?" if cell.is_partial else "",
    )


def _short(dollars: Decimal) -> str:
    """Dollars in few enough characters for a cell, such as 950, 1.4k or 28k."""
    for size, suffix in ((1_000_000, "M"), (1_000, "k")):
        if dollars >= size:
            places = 1 if dollars < 10 * size else 0
            return f"{dollars / size:.{places}f}{suffix}"
    return f"{dollars:.0f}"
