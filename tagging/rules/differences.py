"""What differs between two versions of a tag.

These read the stored JSON as it is. Validating each version of a long tag would take many times
longer, and most of one version is the same as the last.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from tagging.rules.etag import SUBMITTED_AT
from tagging.rules.findings import segment_place
from tagging.rules.tag_pieces import Level, edges_of, level_at

Json = Mapping[str, Any]
Value = str | Decimal | datetime | None  # None stands for a value that is absent or blank.

_LABELS = {
    **{name: name.upper() for name in ("ba", "pse", "tsp", "mo", "por", "pod", "oasis")},
    **{name: name.capitalize() for name in ("type", "state", "point", "product")},
    SUBMITTED_AT: "Submitted",
    "scheduling_entities": "Scheduling entity",
    "energy_mw": "Energy MW",
    "transmission_mw": "Transmission MW",
    "energy_mwh": "Actual MWh",
}


@dataclass(frozen=True)
class TagDifference:
    """One value of a tag, before and after."""

    place: str  # This is the row of the tag, as a finding names it.
    field: str
    old: Value
    new: Value
    # A difference in MW or MWh also has the stretch of time that differs.
    start: datetime | None = None
    stop: datetime | None = None

    @property
    def label(self) -> str:
        """The field's name on a page. A Misc Info token is shown exactly as it was typed."""
        return _LABELS.get(self.field, self.field)


def in_what_was_written(before: Json, after: Json) -> Iterator[TagDifference]:
    """Yield the differences in the type, the submission time, the path and the profile."""
    old, new = _fields(before), _fields(after)
    for place, field in new | old:
        old_value, new_value = old.get((place, field)), new.get((place, field))
        if old_value != new_value:
            yield TagDifference(place, field, old_value, new_value)
    old_blocks = only_in(before["profile"], after["profile"])
    new_blocks = only_in(after["profile"], before["profile"])
    for field in ("energy_mw", "transmission_mw"):
        yield from _in_levels(field, _levels(old_blocks, field), _levels(new_blocks, field))


def in_actuals(before: Sequence[Json], after: Sequence[Json]) -> Iterator[TagDifference]:
    """Yield each actual value that was added, changed or removed, in time order."""
    old, new = _mwh_by_span(only_in(before, after)), _mwh_by_span(only_in(after, before))
    for start, stop in sorted(old | new):
        old_mwh, new_mwh = old.get((start, stop)), new.get((start, stop))
        yield TagDifference("actuals", "energy_mwh", old_mwh, new_mwh, start, stop)


def only_in(these: Sequence[Json], others: Sequence[Json]) -> list[Json]:
    """Return the flat JSON objects among ``these`` that ``others`` lacks.

    Repeats are counted, so an object that is here twice and there once is returned once.
    """
    if these[: len(others)] == others:  # Most versions add to the end of a list, or leave it.
        return list(these[len(others) :])
    if others[: len(these)] == these:
        return []
    surplus = Counter(frozenset(item.items()) for item in these)
    surplus -= Counter(frozenset(item.items()) for item in others)
    return [dict(item) for item in surplus.elements()]


def submission_time(document: Json) -> datetime | None:
    """Return when the tag was submitted, or ``None`` if that time is only a stand-in."""
    is_assumed = SUBMITTED_AT in document.get("assumed", ())
    return None if is_assumed else datetime.fromisoformat(document[SUBMITTED_AT])


def _fields(document: Json) -> dict[tuple[str, str], Value]:
    """Key a tag's values by place and field. Unlike the form's cells, this has stray tokens too."""
    rows: dict[str, Json] = {
        "tag": {"type": document["type"], SUBMITTED_AT: submission_time(document)},
        "source": document["source"],
    }
    for index, segment in enumerate(document["segments"]):
        rows[segment_place(index)] = _segment(segment)
    rows["sink"] = document["sink"]
    for number, market_row in enumerate(document["market_path"], start=1):
        rows[f"market path {number}"] = market_row
    return {(place, name): row[name] or None for place, row in rows.items() for name in row}


def _segment(segment: Json) -> dict[str, str]:
    fields = {name: value for name, value in segment.items() if name != "misc"}
    fields["scheduling_entities"] = ", ".join(segment["scheduling_entities"])
    seen = Counter(fields.keys())
    for item in segment["misc"]:
        token = item["token"]
        seen[token] += 1
        name = token if seen[token] == 1 else f"{token} ({seen[token]})"
        # A token with no value is still a token, and can get the tag zeroed.
        fields[name] = item["value"] or " "
    return fields


def _levels(spans: Sequence[Json], field: str) -> list[Level]:
    instant = datetime.fromisoformat
    return sorted(
        Level(instant(span["start"]), instant(span["stop"]), Decimal(span[field])) for span in spans
    )


def _mwh_by_span(actuals: Sequence[Json]) -> dict[tuple[datetime, datetime], Decimal]:
    return {(start, stop): mwh for start, stop, mwh in _levels(actuals, "energy_mwh")}


def _in_levels(field: str, old: Sequence[Level], new: Sequence[Level]) -> Iterator[TagDifference]:
    """Yield a difference for each run of the same old and new MW, however its blocks were split."""
    run: TagDifference | None = None
    for start, stop in pairwise(sorted(edges_of([*old, *new]))):
        was, now = level_at(old, start), level_at(new, start)
        if run and (run.old, run.new) == (was, now):
            run = replace(run, stop=stop)
            continue
        if run:
            yield run
        run = TagDifference("profile", field, was, now, start, stop) if was != now else None
    if run:
        yield run
