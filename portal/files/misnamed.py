"""Why a header cannot be read: a column is missing, doubled, misspelt or left open."""

import difflib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from portal.files import placing, units
from portal.files.options import how_to_give

if TYPE_CHECKING:
    from portal.files.layouts import Column, Header

_FLAGS = {"sc": "--sc", "market": "--market", "trade_date": "--set trade_date=DATE"}


def problems(header: "Header") -> Iterator[str]:
    blamed = set()
    for column in header.layout.columns:
        if column.name in header.places:
            if _appears_twice(header, column):
                yield f"column {column.name}: it appears twice; expected it once"
        elif (place := _meant_for(header, column)) is not None:
            blamed.add(place)
            yield (
                f"column {header.labels[place]}: no such column; expected {column.name}. "
                "Rename or remove it, or map it on the Imports page"
            )
        elif column in header.missing and not column.kept:
            yield f"column {column.name}: it is missing from the header{_advice(column)}"
    yield from (problem for place, problem in _open_columns(header) if place not in blamed)


def which_market(header: "Header") -> str:
    """How to say what a column such as "MW" holds."""
    # The last measure is an exceptional dispatch, which is too rare to suggest.
    markets = [name for name in header.layout.measures if name != "dispatch_mw"]
    return (
        f"which market is it? Name it as one of {', '.join(markets)}, "
        f"or give its market {how_to_give('--market')}"
    )


def _appears_twice(header: "Header", column: "Column") -> bool:
    place = header.places[column.name]
    twins = [
        label
        for label in header.meanings
        if label.name == header.names[place] and column.name_in(label)
    ]
    return len(twins) > 1


def _meant_for(header: "Header", column: "Column") -> int | None:
    """Unknown columns are passed over, but one that was meant for this would lose its values."""
    is_stood_in_for = not column.optional and column not in header.missing
    if column.is_variant or (is_stood_in_for and column.name not in header.given):
        return None
    places = header.unknown_places(header.places)
    if "value" in header.places and not ("measure" in header.places or "market" in header.given):
        places.append(header.places["value"])
    for place in places:
        label = header.meanings[place]
        if label.is_money and column.unit in (units.MW, units.MWH):
            continue
        likeness = difflib.SequenceMatcher(None, label.name, column.names[0])
        is_misspelt = (
            len(column.names[0]) > 3  # "Time" is no slip for "tie".
            and likeness.quick_ratio() >= 0.8
            and likeness.ratio() >= 0.8
        )
        if is_misspelt or (column.hint and re.search(column.hint, label.name)):
            return place
    return None


def _advice(column: "Column") -> str:
    if column.name in _FLAGS:
        return f". Add it, or give one for the whole file {how_to_give(_FLAGS[column.name])}"
    return ""


def _open_columns(header: "Header") -> Iterator[tuple[int, str]]:
    """The columns of numbers that could change the result, if only it were known how."""
    places = placing.unnamed_awards(header, header.places)
    if "value" in header.places and "measure" not in header.places:
        market = header.layout.measure_named(header.given.get("market", ""))
        if not market or market in header.places:
            places.insert(0, header.places["value"])
    for place in places:
        yield place, f"column {header.labels[place]}: {which_market(header)}"

    if header.layout.risky_extras:
        pattern, reason = header.layout.risky_extras
        for place in header.unknown_places(header.places):
            has_numbers = header.examples(place) and placing.holds_numbers(header, place)
            if has_numbers and re.search(pattern, header.names[place]):
                yield place, f"column {header.labels[place]}: {reason}"
