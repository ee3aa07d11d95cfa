"""Charts, laid out here and drawn as SVG by ``page/chart.html``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby

from portal import markettime
from portal.exact import Fraction

LEFT, RIGHT, TOP, BOTTOM = 64, 990, 10, 170

Value = Fraction | Decimal | None


@dataclass(frozen=True)
class Chart:
    description: str
    x_labels: list[tuple[int, str]]
    y_labels: list[tuple[int, str]]
    lines: list[tuple[str, str]] = field(default_factory=list)  # A name, and an SVG path.
    bars: list[dict[str, object]] = field(default_factory=list)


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
    top, width = _round_top([value for _, value, _ in values]), (RIGHT - LEFT) / len(values)
    drawn: list[dict[str, object]] = [
        {"x": round(LEFT + (n + 0.15) * width), "width": max(1, round(0.7 * width)), "title": title}
        | {"y": _y(value, top), "height": BOTTOM - _y(value, top)}
        for n, (_, value, title) in enumerate(values)
        if value and value > 0
    ]
    labels = [(round(LEFT + (n + 0.5) * width), label) for n, (label, _, _) in enumerate(values)]
    return Chart(description, labels, _y_labels(top, "$"), bars=drawn)


def _round_top(values: Sequence[Value]) -> float:
    """A round number that is above every value, and has round quarters."""
    most = max([1.0, *(float(value) for value in values if value)]) * 1.02
    unit = 10 ** math.floor(math.log10(most))
    return float(next(unit * n for n in (1.2, 1.6, 2, 3, 4, 6, 8, 10) if unit * n >= most))


def _y(value: Fraction | Decimal | float, top: float) -> int:
    return round(BOTTOM - (BOTTOM - TOP) * float(value) / top)


def _y_labels(top: float, unit: str) -> list[tuple[int, str]]:
    return [(_y(top * n / 4, top), f"{unit}{top * n / 4:,.10g}") for n in range(5)]
