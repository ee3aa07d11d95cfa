"""Charts, laid out here and drawn as SVG by ``page/chart.html``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from portal import markettime
from portal.exact import Fraction

# These are the edges of the plot within the SVG's own units, in which y runs downward.
LEFT, RIGHT, TOP, BOTTOM = 64, 990, 10, 170
_WIDE, _NARROW = 1000, 500
_WIDEST_BAR = 60
_LABEL_LETTER = 7  # About the width of a letter of a label.

Value = Fraction | Decimal | None


@dataclass(frozen=True)
class Chart:
    """All that the template needs. Each label comes with its place along its axis."""

    description: str
    x_labels: list[tuple[int, str]]
    y_labels: list[tuple[int, str]]
    lines: list[tuple[str, str]] = field(default_factory=list)  # A name, and an SVG path.
    bars: list[dict[str, object]] = field(default_factory=list)
    bar_names: Sequence[str] = ()
    width: int = _WIDE

    @property
    def has_links(self) -> bool:
        return any(bar["url"] for bar in self.bars)


class Bar(NamedTuple):
    value: Value
    title: str = ""
    url: str = ""


def steps(day: date, series: Mapping[str, Sequence[Value]]) -> Chart:
    """A step line for each named series of MW, with a value per slot. ``None`` leaves a gap."""
    top = _round_top([value for values in series.values() for value in values])
    slot_width = (RIGHT - LEFT) / len(markettime.intervals(day))
    lines = [(name, _step_path(values, slot_width, top)) for name, values in series.items()]
    hour_labels = []
    for place, hour_ending in enumerate(markettime.hours(day)):
        middle_slot = 4 * place + 2
        hour_labels.append((round(LEFT + middle_slot * slot_width), str(hour_ending)))
    return Chart(f"MW by hour ending on {day}", hour_labels, _y_labels(top, ""), lines=lines)


def _step_path(values: Sequence[Value], slot_width: float, top: float) -> str:
    """An SVG path, in which M moves the pen, and V and H draw vertical and horizontal lines."""
    commands = []
    slot = 0
    follows_a_gap = True
    for value, run in groupby(values):
        left = LEFT + slot * slot_width
        slot += len(list(run))
        right = LEFT + slot * slot_width
        if value is not None:
            y = _y(value, top)
            commands.append(f"M{left:.1f} {y}" if follows_a_gap else f"V{y}")
            commands.append(f"H{right:.1f}")
        follows_a_gap = value is None
    return "".join(commands)


def bars(description: str, values: Sequence[tuple[str, Value, str]]) -> Chart:
    """A chart of dollars. Each bar is given as a label, a value and a title."""
    groups = {label: [Bar(value, title)] for label, value, title in values}
    return grouped_bars(description, groups, unit="$")


def grouped_bars(
    description: str,
    groups: Mapping[str, Sequence[Bar]],
    names: Sequence[str] = (),
    *,
    unit: str = "",
    is_narrow: bool = False,
) -> Chart:
    """Each label has a bar for each of ``names``, side by side. A narrow chart is half a page."""
    width = _NARROW if is_narrow else _WIDE
    top = _round_top([bar.value for group in groups.values() for bar in group])
    group_width = (width - (_WIDE - RIGHT) - LEFT) / max(1, len(groups))
    bars_each = max(1, len(names))
    bar_width = min(_WIDEST_BAR, 0.7 * group_width / bars_each)
    longest_label = _LABEL_LETTER * max(map(len, groups), default=1)
    label_every = math.ceil(longest_label / group_width)

    labels, drawn = [], []
    for place, (label, group) in enumerate(groups.items()):
        middle = LEFT + (place + 0.5) * group_width
        if place % label_every == 0:
            labels.append((round(middle), label))
        for series, bar in enumerate(group):
            if bar.value and bar.value > 0:
                left = middle + (series - bars_each / 2) * bar_width
                drawn.append(_drawn(bar, left, bar_width, top) | {"series": series + 1})
    y_labels = _y_labels(top, unit)
    return Chart(description, labels, y_labels, bars=drawn, bar_names=names, width=width)


def _drawn(bar: Bar, left: float, width: float, top: float) -> dict[str, object]:
    height = max(1, BOTTOM - _y(bar.value or 0, top))
    box = {"x": round(left), "y": BOTTOM - height, "width": max(1, int(width)), "height": height}
    return {**box, "title": bar.title, "url": bar.url}


def _round_top(values: Sequence[Value]) -> float:
    """A round number that is above every value, and has round quarters."""
    most = max([1.0, *(float(value) for value in values if value)]) * 1.02
    unit = 10 ** math.floor(math.log10(most))
    round_numbers = [unit * multiple for multiple in (1.2, 1.6, 2, 3, 4, 6, 8, 10)]
    return float(min(number for number in round_numbers if number >= most))


def _y(value: Fraction | Decimal | float, top: float) -> int:
    return round(BOTTOM - (BOTTOM - TOP) * float(value) / top)


def _y_labels(top: float, unit: str) -> list[tuple[int, str]]:
    levels = [top * quarters / 4 for quarters in range(5)]
    return [(_y(level, top), f"{unit}{level:,.10g}") for level in levels]
