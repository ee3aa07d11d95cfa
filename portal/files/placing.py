"""Decide which of a table's columns is which: by its name, and failing that by what it holds."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from portal.files import cells, times, units, zones
from portal.files.cells import loosely

if TYPE_CHECKING:
    from portal.files.layouts import Header

Places = dict[str, int]  # This gives each column's index in a row, by its name.

HOUR_COLUMNS = ("hour_ending", "hour_beginning")
# "Real time" leaves the market open, as it could mean either HASP or the FMM.
OPEN_MARKET = re.compile(r"(rtm?|realtime)(market|award|schedule)?(mw)?")

# Such columns hold words such as "Accepted" and "Cleared", which elsewhere name a measure.
_REMARKS = re.compile(r"status|state|note|comment|remark|response|result")
_LIKE_AN_AWARD = re.compile(r"mw|kw|award|sched|cleared|^rt|realtime")
_NOT_AN_AWARD = re.compile(
    r"total|limit|max|min|bid|offer|tag|meter|actual|diff|dev|var|ruc|rtd|%"
    r"|(id|no|num|number|type|name|date|time|by|notes?|status|comments?)$"
)
# These labels mean a start or a stop only if their columns hold times.
_VAGUE_TIME_LABELS = {
    "start": re.compile(r"(date)?time(stamp)?|date|(start|begin|from)date|interval|period"),
    "stop": re.compile(r"(stop|end|to)date"),
}
_MOST_INTERVALS_IN_AN_HOUR = 12


class _Candidate(NamedTuple):
    """A place whose label is one of a column's names. Candidates sort with the best first."""

    name_rank: int
    place: int


def places(header: "Header") -> Places:
    """Place the columns by their names, and then mend and add to that by what they hold."""
    layout = header.layout
    placed = _place_by_name(header)
    if layout.timing:
        _place_times(header, placed)
    for column in layout.columns:
        if column.told_by:
            _place_by_content(header, placed, column.name, partial(_matches, column.told_by))
    if len(layout.measures) > 1:
        _place_measure_and_value(header, placed)
    if layout.quantities:
        _place_by_content(header, placed, "unit_of_measure", partial(_is_suitable_unit, header))
    if layout.has_times:
        _place_by_content(header, placed, "time_zone", _is_zone)
    return placed


def counts_intervals_through_the_day(header: "Header") -> bool:
    """Whether intervals run from 1 to 96. Lower numbers alone may have lost their hour."""
    if not header.layout.timing or "interval" not in header.places:
        return False
    return any(
        cell.isdecimal() and len(cell) <= 3 and int(cell) > _MOST_INTERVALS_IN_AN_HOUR
        for cell in header.examples(header.places["interval"])
    )


def holds_numbers(header: "Header", place: int) -> bool:
    """Whether a column may hold quantities. One that is blank in the first rows still may."""
    examples = header.examples(place)
    return not examples or any(cells.is_number(cell) for cell in examples)


def unnamed_awards(header: "Header", placed: Places) -> list[int]:
    """The unknown columns that look like a market's MW, in a table whose measures are markets."""
    layout = header.layout
    if not layout.is_by_market or all(measure in placed for measure in layout.measures):
        return []
    numeric = [
        place
        for place in header.unknown_places(placed)
        if holds_numbers(header, place)
        and not header.meanings[place].is_money
        and not _NOT_AN_AWARD.search(header.names[place])
    ]
    likely = [place for place in numeric if _LIKE_AN_AWARD.search(header.names[place])]
    has_mw = bool(header.hours_across) or any(
        name in placed for name in (*layout.measures, "value")
    )
    if likely or has_mw:
        return likely
    return numeric  # The MW must be somewhere, so any column of numbers may hold them.


def _place_by_name(header: "Header") -> Places:
    """A column's most trusted name wins, and no place serves two columns."""
    layout = header.layout
    candidates: dict[str, list[_Candidate]] = {}
    for place, label in enumerate(header.meanings):
        for column in layout.named(label):
            name_rank = column.names.index(column.name_in(label))
            candidates.setdefault(column.name, []).append(_Candidate(name_rank, place))

    placed: Places = {}
    for column in (*layout.columns, *layout.qualifiers):
        for candidate in sorted(candidates.get(column.name, ())):
            if column.name not in placed and candidate.place not in placed.values():
                placed[column.name] = candidate.place
    return placed


def _place_by_content(
    header: "Header", placed: Places, column: str, fits: Callable[[str], bool]
) -> None:
    """If a column has no place yet, give it the first unknown one whose cells all fit it."""
    if column in placed:
        return
    for place in header.unknown_places(placed):
        examples = header.examples(place)
        if examples and all(map(fits, examples)) and not _REMARKS.search(header.names[place]):
            placed[column] = place
            return


def _matches(pattern: str, cell: str) -> bool:
    return bool(re.fullmatch(pattern, loosely(cell)))


def _is_suitable_unit(header: "Header", cell: str) -> bool:
    unit = units.named(cell)
    if unit is None:
        return False
    return any(unit.converts_to(column.unit) for column in header.layout.quantities)


def _is_zone(cell: str) -> bool:
    # Two letters, such as MT, could also be a state.
    return len(cell) > 2 and zones.named(cell) is not None


def _place_times(header: "Header", placed: Places) -> None:
    """Headers such as "Hour Ending", "Time" and "Start" each stand over several kinds of value."""
    if not any(column.name == "start" for column in header.layout.columns):
        return
    _move_if(header, placed, "hour_ending", to="stop", holds=_holds_timestamps)
    _move_if(header, placed, "hour_beginning", to="start", holds=_holds_timestamps)
    _move_if(header, placed, "interval", to="start", holds=_holds_times)

    if header.hours_across or any(name in placed for name in HOUR_COLUMNS):
        # Beside hours, a start or a stop with no time of day is a deal's term, or something else.
        for name in ("start", "stop"):
            if name in placed and (header.hours_across or not _holds_times(header, placed[name])):
                del placed[name]
        return

    for name, pattern in _VAGUE_TIME_LABELS.items():
        for place in header.unknown_places(placed):
            is_named = pattern.fullmatch(loosely(header.meanings[place].stem))
            if name not in placed and is_named and _holds_times(header, place):
                placed[name] = place
    if "stop" not in placed:
        _move_if(header, placed, "trade_date", to="start", holds=_holds_timestamps)


def _move_if(
    header: "Header",
    placed: Places,
    column: str,
    *,
    to: str,
    holds: Callable[["Header", int], bool],
) -> None:
    """Give a column's place to another that has none, if its cells show that it is the other."""
    if column in placed and to not in placed and holds(header, placed[column]):
        placed[to] = placed.pop(column)


def _holds_times(header: "Header", place: int) -> bool:
    """Whether a column holds times of day, with or without their dates."""
    try:
        for cell in header.examples(place):
            if ":" in cell and times.time_of_day(cell) is not None:
                return True
    except ValueError:
        return False
    return _holds_timestamps(header, place)


def _holds_timestamps(header: "Header", place: int) -> bool:
    """Whether a column holds dates with times. Midnight alone may be a spreadsheet's doing."""
    for cell in header.examples(place):
        with suppress(ValueError):
            moment = times.moment(cell, cells.Style())
            if isinstance(moment, datetime) and (moment.time() != time() or moment.tzinfo):
                return True
    return False


def _place_measure_and_value(header: "Header", placed: Places) -> None:
    """In a long table, one column holds the numbers and another says what each is."""
    _place_measure(header, placed)
    if header.hours_across:
        placed.pop("value", None)  # The numbers are under the hours.
        return

    if "measure" in placed:
        _take_bare_unit_as_value(header, placed)
    elif "value" in placed:
        _take_value_as_main_measure(header, placed)
    if "value" not in placed:
        candidates = unnamed_awards(header, placed)
        if len(candidates) == 1:
            placed["value"] = candidates[0]
        else:
            placed.pop("measure", None)  # It has no values to speak of.


def _place_measure(header: "Header", placed: Places) -> None:
    """The column of measures is the one with the most cells that name a measure."""
    candidates = []
    if "measure" in placed:
        if loosely(header.labels[placed["measure"]]) in header.mapping:
            return  # The sender has said which it is.
        candidates.append(placed.pop("measure"))
    candidates += header.unknown_places(placed)

    best_count = 0
    for place in candidates:
        count = sum(_names_a_measure(header, cell) for cell in header.examples(place))
        if count > best_count and not _REMARKS.search(header.names[place]):
            placed["measure"] = place
            best_count = count


def _names_a_measure(header: "Header", cell: str) -> bool:
    if OPEN_MARKET.fullmatch(loosely(cell)):
        return True
    return bool(header.layout.measure_named(cell)) and not units.named(cell)


def _take_bare_unit_as_value(header: "Header", placed: Places) -> None:
    """Beside a column of measures, a label of just "MW" holds all their values, and not one's."""
    main = header.layout.main_measure.name
    if main not in placed or "value" in placed:
        return
    if header.layout["value"].name_in(header.meanings[placed[main]]):
        placed["value"] = placed.pop(main)


def _take_value_as_main_measure(header: "Header", placed: Places) -> None:
    """Nothing else can be meant by "MWh" in a table that has only the columns of demand.

    In any other table, the place goes back among the unknown ones.
    """
    main = header.layout.main_measure
    place = placed.pop("value")
    is_only_unknown = header.unknown_places(placed) == [place]
    has_unit = header.meanings[place].unit is not None
    if is_only_unknown and has_unit and not main.optional and main.name not in placed:
        placed[main.name] = place
