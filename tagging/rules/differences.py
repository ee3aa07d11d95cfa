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
from tagging.rules.tag_pieces import Level, level_at

Json = Mapping[str, Any]
Value = str | Decimal | datetime | None  # None is absent or blank.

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
class Difference:
    place: str  # The row of the tag, as a finding names it.
    field: str
    old: Value
    new: Value
    # For MW and MWh, the stretch of time that differs.
    start: datetime | None = None
    stop: datetime | None = None

    @property
    def label(self) -> str:
        """A Misc Info token is shown exactly as it was typed."""
        return _LABELS.get(self.field, self.field)


def in_what_was_written(before: Json, after: Json) -> Iterator[Difference]:
    """The type, the submission time, the path and the profile."""
    old, new = _fields(before), _fields(after)
    for key in new | old:
        if old.get(key) != new.get(key):
            yield Difference(*key, old.get(key), new.get(key))
    old_blocks = only_in(before["profile"], after["profile"])
    new_blocks = only_in(after["profile"], before["profile"])
    for field in ("energy_mw", "transmission_mw"):
        yield from _in_levels(field, _levels(old_blocks, field), _levels(new_blocks, field))


def in_actuals(before: Sequence[Json], after: Sequence[Json]) -> Iterator[Difference]:
    old, new = (
        {(start, stop): mwh for start, stop, mwh in _levels(actuals, "energy_mwh")}
        for actuals in (only_in(before, after), only_in(after, before))
    )
    for span in sorted(old | new):
        yield Difference("actuals", "energy_mwh", old.get(span), new.get(span), *span)


def only_in(these: Sequence[Json], others: Sequence[Json]) -> list[Json]:
    """The flat objects that the others lack. One that is here twice and there once is left once."""
    if these[: len(others)] == others:  # Most versions add to the end of a list, or leave it.
        return list(these[len(others) :])
    if others[: len(these)] == these:
        return []
    here, there = (Counter(frozenset(item.items()) for item in items) for items in (these, others))
    return [dict(item) for item in (here - there).elements()]


def submission_time(document: Json) -> datetime | None:
    """A tag that is taken as on time has only a stand-in, which is not shown."""
    is_assumed = SUBMITTED_AT in document.get("assumed", ())
    return None if is_assumed else datetime.fromisoformat(document[SUBMITTED_AT])


def _fields(document: Json) -> dict[tuple[str, str], Value]:
    """By place and field. Unlike the form's cells, these have every token, even a stray one."""
    rows = {
        "tag": {"type": document["type"], SUBMITTED_AT: submission_time(document)},
        "source": document["source"],
        **{segment_place(n): _segment(row) for n, row in enumerate(document["segments"])},
        "sink": document["sink"],
        **{f"market path {n}": row for n, row in enumerate(document["market_path"], start=1)},
    }
    return {(place, name): row[name] or None for place, row in rows.items() for name in row}


def _segment(segment: Json) -> dict[str, str]:
    fields = {name: value for name, value in segment.items() if name != "misc"}
    fields["scheduling_entities"] = ", ".join(segment["scheduling_entities"])
    seen = Counter(fields.keys())
    for item in segment["misc"]:
        token = item["token"]
        seen[token] += 1
        # A token with no value is still a token, and can get the tag zeroed.
        fields[token if seen[token] == 1 else f"{token} ({seen[token]})"] = item["value"] or " "
    return fields


def _levels(spans: Sequence[Json], field: str) -> list[Level]:
    instant = datetime.fromisoformat
    return sorted(Level(instant(s["start"]), instant(s["stop"]), Decimal(s[field])) for s in spans)


def _in_levels(field: str, old: Sequence[Level], new: Sequence[Level]) -> Iterator[Difference]:
    """One for each run of time with the same old and new MW, however its blocks were split."""
    edges = sorted({edge for level in (*old, *new) for edge in (level.start, level.stop)})
    run: Difference | None = None
    for start, stop in pairwise(edges):
        was, now = level_at(old, start), level_at(new, start)
        if run and (run.old, run.new) == (was, now):
            run = replace(run, stop=stop)
            continue
        if run:
            yield run
        run = Difference("profile", field, was, now, start, stop) if was != now else None
    if run:
        yield run
