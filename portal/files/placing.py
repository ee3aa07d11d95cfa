"""Decide which of a table's columns is which: by its name, and failing that by what it holds."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time
from typing import TYPE_CHECKING

from portal.files import cells, times, units, zones
from portal.files.cells import loosely

if TYPE_CHECKING:
    from portal.files.layouts import Header

Places = dict[str, int]

HOUR_COLUMNS = ("hour_ending", "hour_beginning")
OPEN_MARKET = re.compile(r"(rtm?|realtime)(market|award|schedule)?(mw)?")  # HASP, or the FMM?

# These hold words such as "Accepted" and "Cleared", which elsewhere name a measure.
_REMARKS = re.compile(r"status|state|note|comment|remark|response|result")
_LIKE_AN_AWARD = re.compile(r"mw|kw|award|sched|cleared|^rt|realtime")
_NOT_AN_AWARD = re.compile(
    r"total|limit|max|min|bid|offer|tag|meter|actual|diff|dev|var|ruc|rtd|%"
    r"|(id|no|num|number|type|name|date|time|by|notes?|status|comments?)$"
)
_NAMES_A_START = re.compile(r"(date)?time(stamp)?|date|(start|begin|from)date|interval|period")
_NAMES_A_STOP = re.compile(r"(stop|end|to)date")


def places(header: "Header") -> Places:
    found = _by_name(header)
    layout = header.layout
    if layout.timing:
        _sort_out_times(header, found)
    for column in layout.columns:
        if column.told_by and column.name not in found:
            _claim(header, found, column.name, _matching(column.told_by))
    if len(layout.measures) > 1:
        _sort_out_values(header, found)
    if layout.quantities and "unit_of_measure" not in found:
        _claim(header, found, "unit_of_measure", lambda cell: _is_own_unit(header, cell))
    if layout.has_times and "time_zone" not in found:
        # Two letters could be a state: MT.
        _claim(header, found, "time_zone", lambda cell: len(cell) > 2 and bool(zones.named(cell)))
    return found


def counts_intervals_through_the_day(header: "Header") -> bool:
    """Whether intervals run from 1 to 96. Lower numbers alone may have lost their hour."""
    if not header.layout.timing or "interval" not in header.places:
        return False
    numbers = header.examples(header.places["interval"])
    return any(number.isdecimal() and len(number) < 4 and int(number) > 12 for number in numbers)


def holds_numbers(header: "Header", place: int) -> bool:
    """Whether a column may hold quantities. One that is blank in the first rows still may."""
    examples = header.examples(place)
    return not examples or any(map(cells.is_number, examples))


def unnamed_awards(header: "Header", found: Places) -> list[int]:
    """The unknown columns that look like a market's MW, in a table whose measures are markets."""
    layout = header.layout
    if not layout.is_by_market:
        return []
    placed = [measure for measure in layout.measures if measure in found]
    if len(placed) == len(layout.measures):
        return []
    numeric = [
        place
        for place in header.unknown_places(found)
        if holds_numbers(header, place)
        and not header.meanings[place].is_money
        and not _NOT_AN_AWARD.search(header.names[place])
    ]
    likely = [place for place in numeric if _LIKE_AN_AWARD.search(header.names[place])]
    has_mw = placed or "value" in found or header.hours_across
    return likely if likely or has_mw else numeric


def _by_name(header: "Header") -> Places:
    """A column's most trusted name wins, and no place serves two columns."""
    rivals: dict[str, list[tuple[int, int]]] = {}
    for place, label in enumerate(header.meanings):
        for column in header.layout.named(label):
            trust = column.names.index(column.name_in(label))
            rivals.setdefault(column.name, []).append((trust, place))
    found: Places = {}
    for column in (*header.layout.columns, *header.layout.qualifiers):
        for _, place in sorted(rivals.get(column.name, ())):
            if place not in found.values():
                found.setdefault(column.name, place)
    return found


def _claim(header: "Header", found: Places, name: str, fits: Callable[[str], bool]) -> None:
    """Give this name to the first unknown column whose cells all fit it."""
    for place in header.unknown_places(found):
        examples = header.examples(place)
        if examples and all(map(fits, examples)) and not _REMARKS.search(header.names[place]):
            found[name] = place
            return


def _matching(pattern: str) -> Callable[[str], bool]:
    return lambda cell: bool(re.fullmatch(pattern, loosely(cell)))


def _is_own_unit(header: "Header", cell: str) -> bool:
    unit = units.named(cell)
    return bool(unit and any(unit.converts_to(c.unit) for c in header.layout.quantities))


def _sort_out_times(header: "Header", found: Places) -> None:
    """Headers such as "Hour Ending", "Time" and "Start" each stand over several kinds of value."""
    if not any(column.name == "start" for column in header.layout.columns):
        return
    for numbered, timed in (("hour_ending", "stop"), ("hour_beginning", "start")):
        if numbered in found and timed not in found and _holds_timestamps(header, found[numbered]):
            found[timed] = found.pop(numbered)
    if "interval" in found and "start" not in found and _holds_times(header, found["interval"]):
        found["start"] = found.pop("interval")

    if header.hours_across or any(name in found for name in HOUR_COLUMNS):
        # Beside hours, a start or a stop with no time of day is a deal's term, or something else.
        for name in ("start", "stop"):
            if name in found and (header.hours_across or not _holds_times(header, found[name])):
                del found[name]
        return
    for name, pattern in (("start", _NAMES_A_START), ("stop", _NAMES_A_STOP)):
        for place in header.unknown_places(found):
            is_named = pattern.fullmatch(loosely(header.meanings[place].stem))
            if name not in found and is_named and _holds_times(header, place):
                found[name] = place
    has_no_start = "start" not in found and "stop" not in found
    if has_no_start and "trade_date" in found and _holds_timestamps(header, found["trade_date"]):
        found["start"] = found.pop("trade_date")


def _holds_times(header: "Header", place: int) -> bool:
    is_clock = (":" in c and times.time_of_day(c) is not None for c in header.examples(place))
    with suppress(ValueError):
        return any(is_clock) or _holds_timestamps(header, place)
    return False


def _holds_timestamps(header: "Header", place: int) -> bool:
    for cell in header.examples(place):
        with suppress(ValueError):
            moment = times.moment(cell, cells.Style())
            if isinstance(moment, datetime) and (moment.time() != time() or moment.tzinfo):
                return True
    return False


def _sort_out_values(header: "Header", found: Places) -> None:
    """In a long table, one column holds the numbers and another says what each is."""
    layout = header.layout
    main = layout[layout.measures[0]]
    if (measure := _measure_place(header, found)) is not None:
        found["measure"] = measure
    if header.hours_across:
        found.pop("value", None)
        return

    if measure is not None and main.name in found and "value" not in found:
        if layout["value"].name_in(header.meanings[found[main.name]]):  # Just "MW".
            found["value"] = found.pop(main.name)
    elif measure is None and "value" in found:
        value = found.pop("value")
        # Nothing else can be meant by "MWh" in a table that has only the columns of demand.
        is_alone = header.unknown_places(found) == [value] and header.meanings[value].unit
        if is_alone and not main.optional and main.name not in found:
            found[main.name] = value
    if "value" not in found and len(candidates := unnamed_awards(header, found)) == 1:
        [found["value"]] = candidates
    if "value" not in found:
        found.pop("measure", None)


def _measure_place(header: "Header", found: Places) -> int | None:
    """The column with the most cells that name a measure."""
    if "measure" in found and loosely(header.labels[found["measure"]]) in header.mapping:
        return found["measure"]

    def names_a_measure(cell: str) -> bool:
        is_known = header.layout.measure_named(cell) and not units.named(cell)
        return bool(is_known or OPEN_MARKET.fullmatch(loosely(cell)))

    named = [found.pop("measure")] if "measure" in found else []
    counts = {
        place: sum(map(names_a_measure, header.examples(place)))
        for place in (*named, *header.unknown_places(found))
        if not _REMARKS.search(header.names[place])
    }
    best = max(counts, key=counts.__getitem__, default=None)
    return best if best is not None and counts[best] else None
