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

LEFT, RIGHT, TOP, BOTTOM = 64, 990, 10, 170
_WIDE, _NARROW = 1000, 500
_WIDEST_BAR = 60
_LABEL_LETTER = 7  # About the width of a letter of a label.

Value = Fraction | Decimal | None


@dataclass(frozen=True)
class Chart:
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
    """MW in each slot of a trade date. ``None`` leaves a gap."""
    top = _round_top([value for values in series.values() for value in values])
    width = (RIGHT - LEFT) / len(markettime.intervals(day))
    lines = []
    for name, values in series.items():
        path, slot, is_joined = [], 0, False
        for value, run in groupby(values):
            first, slot = slot, slot + len(list(run))
            if value is not None:
                start = (
                    f"V{_y(value, top)}"
                    if is_joined
                    else f"M{LEFT + first * width:.1f} {_y(value, top)}"
                )
                path.append(f"{start}H{LEFT + slot * width:.1f}")
            is_joined = value is not None
        lines.append((name, "".join(path)))
    hours = [
        (round(LEFT + (4 * n + 2) * width), str(h)) for n, h in enumerate(markettime.hours(day))
    ]
    return Chart(f"MW by hour ending on {day}", hours, _y_labels(top, ""), lines=lines)


def bars(description: str, values: Sequence[tuple[str, Value, str]]) -> Chart:
    """Dollars. Each bar has a label, a value and a title."""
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
    return float(next(unit * n for n in (1.2, 1.6, 2, 3, 4, 6, 8, 10) if unit * n >= most))


def _y(value: Fraction | Decimal | float, top: float) -> int:
    return round(BOTTOM - (BOTTOM - TOP) * float(value) / top)


def _y_labels(top: float, unit: str) -> list[tuple[int, str]]:
    return [(_y(top * n / 4, top), f"{unit}{top * n / 4:,.10g}") for n in range(5)]
