"""Say why a header cannot be read: a column is missing, doubled, misspelt or unclear."""

import difflib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from portal.files import placing
from portal.files.options import how_to_give

if TYPE_CHECKING:
    from portal.files.layouts import Column, Header

_FLAG_OF_COLUMN = {"sc": "--sc", "market": "--market", "trade_date": "--set trade_date=DATE"}
_LEAST_LIKENESS = 0.8  # A label that is this much like a column's name is taken for a slip.


class _UnclearColumn(NamedTuple):
    place: int
    question: str


def problems(header: "Header") -> Iterator[str]:
    """Yield each reason to refuse a header. A good one has none."""
    misspelt_places = set()
    for column in header.layout.columns:
        if column.name in header.places:
            if _appears_twice(header, column):
                yield f"column {column.name}: it appears twice; expected it once"
            continue
        place = _place_meant_for(header, column)
        if place is not None:
            misspelt_places.add(place)
            yield (
                f"column {header.labels[place]}: no such column; expected {column.name}. "
                "Rename or remove it, or map it on the Imports page"
            )
        elif column in header.missing and not column.kept:
            yield f"column {column.name}: it is missing from the header{_advice(column)}"

    for unclear in (*_awards_of_no_market(header), *_risky_extras(header)):
        if unclear.place not in misspelt_places:
            yield f"column {header.labels[unclear.place]}: {unclear.question}"


def which_market(header: "Header") -> str:
    """Ask the sender which market's award a column such as "MW" holds."""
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


def _place_meant_for(header: "Header", column: "Column") -> int | None:
    """Unknown columns are passed over, but one that was meant for this would lose its values."""
    has_a_stand_in = not column.optional and column not in header.missing
    if column.is_variant or (has_a_stand_in and column.name not in header.given):
        return None
    suspects = header.unknown_places(header.places)
    is_value_explained = "measure" in header.places or "market" in header.given
    if "value" in header.places and not is_value_explained:
        suspects.append(header.places["value"])
    for place in suspects:
        label = header.meanings[place]
        if label.is_money and column.holds_energy:
            continue
        if _is_misspelling(label.name, column.names[0]):
            return place
        if column.hint and re.search(column.hint, label.name):
            return place
    return None


def _is_misspelling(written: str, name: str) -> bool:
    if len(name) <= 3:
        return False  # Short names resemble too much: "time" is no slip for "tie".
    likeness = difflib.SequenceMatcher(None, written, name)
    # The quick ratio is an upper bound, which spares most labels the slow one.
    return likeness.quick_ratio() >= _LEAST_LIKENESS and likeness.ratio() >= _LEAST_LIKENESS


def _advice(column: "Column") -> str:
    if flag := _FLAG_OF_COLUMN.get(column.name):
        return f". Add it, or give one for the whole file {how_to_give(flag)}"
    return ""


def _awards_of_no_market(header: "Header") -> Iterator[_UnclearColumn]:
    """Find the columns of MW that would be stored, if only their market were known."""
    if "value" in header.places and "measure" not in header.places:
        senders_measure = header.layout.measure_named(header.given.get("market", ""))
        if not senders_measure or senders_measure in header.places:
            yield _UnclearColumn(header.places["value"], which_market(header))
    for place in placing.unnamed_awards(header, header.places):
        yield _UnclearColumn(place, which_market(header))


def _risky_extras(header: "Header") -> Iterator[_UnclearColumn]:
    risky = header.layout.risky_extras
    if risky is None:
        return
    for place in header.unknown_places(header.places):
        has_numbers = header.examples(place) and placing.holds_numbers(header, place)
        if has_numbers and re.search(risky.pattern, header.names[place]):
            yield _UnclearColumn(place, risky.reason)
