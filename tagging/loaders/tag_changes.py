"""A table of the adjustments, curtailments and reloads that stored tags have had."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from pydantic import ValidationError

from portal import exact, markettime
from portal.batches import batches
from portal.files import cells, times, units
from portal.files.errors import found
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.periods import MINUTE, Period, Timing, same_as
from portal.files.tables import Row, RowOrigin
from portal.imports.kinds import FileKind, Load, Steps, anyone
from portal.masterfile.kinds import SC
from portal.revisions.operations import Change, Tally
from tagging import models
from tagging.loaders.tag_columns import TAG_ID
from tagging.operations import storage
from tagging.queries import tags
from tagging.rules import etag, reading
from tagging.rules.legs import CISO

_KINDS = {
    **dict.fromkeys(["adjust", "adjusted", "market adjustment"], "adjustment"),
    **dict.fromkeys(["curtail", "curtailed", "reliability curtailment"], "curtailment"),
    "reloaded": "reload",
}
_VALUES = ("energy_mw", "transmission_mw", "reason")

LAYOUT = Layout(
    [
        TAG_ID,
        SC,
        Column(
            "kind",
            cells.one_of(["adjustment", "curtailment", "reload"], _KINDS),
            aliases="change change_type change_kind action event event_type request_type",
            # "Curtailed" alone is no sign of this table, as it is also the state of a tag.
            told_by="(market)?adjust(ment)?|(reliability)?curtail(ment)?|reload",
            about="The SC answers for an adjustment. A curtailment is a reliability limit, which "
            "is not charged. A reload lifts that issuer's limit.",
        ),
        Column(
            "at",
            times.table_instant,
            optional=True,
            aliases="issued_at issued issue_time issued_time time_issued changed_at made_at "
            "requested_at request_time change_time event_time timestamp submitted_at",
            unit=units.TIME,
            about="When it was made. Changes apply in this order. Blank is when it takes effect.",
        ),
        Column(
            "by",
            cells.text(cells.ID_LENGTH),
            optional=True,
            default="",
            aliases="issued_by issuer issuing_entity requested_by requestor requester curtailed_by "
            "changed_by entity ba",
            about="Who made it. A curtailment or a reload needs its BA or TSP.",
        ),
        *period_columns(),
        Column(
            "energy_mw",
            cells.signed_megawatts,
            optional=True,
            aliases="mw energy new_mw limit_mw limit mw_limit level reliability_limit new_level",
            unit=units.MW,
            about="The new level, or the limit: not the MW that were cut. Blank for a reload.",
        ),
        Column(
            "transmission_mw",
            cells.megawatts,
            optional=True,
            aliases="transmission trans_mw tx_mw",
            hint="^trans(?!action)",
            unit=units.MW,
            about="An adjustment's new transmission profile. Blank leaves it as it is.",
        ),
        Column(
            "reason",
            cells.text(etag.LONGEST_TEXT),
            optional=True,
            default="",
            aliases="comment comments notes",
            about="Why it was made.",
        ),
    ],
    timing=Timing(grid=MINUTE),
    key=("sc", "tag_id", "kind", "at", "by"),
    risky_extras=(
        "curtail|cut|reduc|delta",
        "is it the new level, or the MW that were cut? Give the new level, as energy_mw",
    ),
)


class ChangeRecord(NamedTuple):
    period: Period
    values: dict[str, Any]  # Those of an ``etag.Change`` that the row has a column for.
    origin: RowOrigin


class Reported(NamedTuple):
    """Each tag with all that tables now report of it, and a tally of the file's rows."""

    changes: list[tuple[models.Tag, tuple[etag.Change, ...]]]
    tally: Tally


Records = dict[tuple[str, str], list[ChangeRecord]]  # By SC and tag ID.


def _read(load: Load) -> Records:
    records: Records = defaultdict(list)

    def read(row: Row) -> None:
        assert row.period
        values = {name: row[name] for name in ("kind", "at", "by", *_VALUES) if row.states(name)}
        for name in ("energy_mw", "transmission_mw"):
            if (mw := row.quantity(name)) is not None:
                values[name] = exact.rounded(mw, exact.INPUT_PLACES)
        records[row["sc"], row["tag_id"]].append(ChangeRecord(row.period, values, row.origin))

    load.reader(LAYOUT).each(read)
    return records


def _check(load: Load, records: Records) -> Reported:
    changes, tally, scs = [], Tally(), load.scs(supplying=True)
    for batch in batches(records):
        stored = tags.stored(name for name in batch if name[0] in scs)
        for sc, tag_id in batch:
            origin = records[sc, tag_id][0].origin
            if sc not in scs:
                load.refuse(
                    origin, "sc", f"{found(sc)}; expected {load.expected_sc(supplying=True)}"
                )
            elif (row := stored.get((sc, tag_id))) is None:
                load.refuse(origin, "tag_id", f"{found(tag_id)}; expected a stored tag of {sc}")
            else:
                reported, own_tally = _merged(load, row, records[sc, tag_id])
                changes.append((row, reported))
                tally += own_tally
    if untimed := sum(not r.values.get("at") for own in records.values() for r in own):
        load.notes.append(
            f"took {untimed:,} changes with no time as made when they take effect, "
            "which is after T-40 and T-45"
        )
    return Reported(changes, tally)


def _merged(
    load: Load, row: models.Tag, records: Sequence[ChangeRecord]
) -> tuple[tuple[etag.Change, ...], Tally]:
    """A change is known by its kind, issuer, span and time. New MW for those are a correction."""
    reported, tally = list(row.amended.reported), Tally()
    from_this_file: dict[int, ChangeRecord] = {}
    for record in records:
        index = next((i for i, old in enumerate(reported) if _is_same(old, record)), len(reported))
        old = reported[index] if index < len(reported) else None
        if (new := _change(load, row.value, record, old)) is None:
            continue
        first = from_this_file.setdefault(index, record)
        if old is None:
            reported.append(new)
            tally += Tally(added=1)
        elif first is not record:
            for name in (name for name in _VALUES if getattr(old, name) != getattr(new, name)):
                expected = same_as(first.origin, record.period)
                cause = f"{found(record.values[name] or '')}; expected {expected}"
                load.refuse(record.origin, name, cause)
        else:
            reported[index] = new
            tally += Tally(unchanged=1) if new == old else Tally(corrected=1)
            for name in _VALUES:
                where = partial(_name, row.tag_id, new)
                before, after = getattr(old, name), getattr(new, name)
                load.corrections.compare(name, before, after, where=where, counted="change")
    return tuple(reported), tally


def _is_same(change: etag.Change, record: ChangeRecord) -> bool:
    values = record.values
    return (
        (change.kind, change.start, change.stop) == (values["kind"], *record.period)
        and change.issuer == values.get("by", change.by).strip().upper()
        and change.at == (values.get("at") or change.at)
    )


def _change(
    load: Load, tag: etag.Tag, record: ChangeRecord, old: etag.Change | None
) -> etag.Change | None:
    start, stop = record.period
    values = {**(dict(old) if old else {}), **record.values, "start": start, "stop": stop}
    values["at"] = values.get("at") or (old.at if old else start)
    if values.get("energy_mw") and tag.source.ba == CISO:
        values["energy_mw"] = abs(values["energy_mw"])
    try:
        change = etag.Change(**values)
    except ValidationError as error:
        for cause in reading.causes(error):
            load.refuse(record.origin, "kind", f"this change cannot be read{cause}")
        return None
    if not any(map(change.overlaps, tag.blocks)):
        load.notes.append(f"{record.origin.name} has no effect: {tag.tag_id} has no profile then")
    return change


def _name(tag_id: str, change: etag.Change) -> str:
    return f"{tag_id}'s {change.kind} from {markettime.pacific_text(change.start)}"


def _store(change: Change, reported: Reported) -> Tally:
    storage.store_reported(change, reported.changes)
    return reported.tally


def _example(
    kind: str, at: str, by: str, start: str, stop: str, mw: str, reason: str
) -> dict[str, str]:
    return {
        "tag_id": "BPAT_ACME010000101_CISO",
        "sc": "ACME",
        "kind": kind,
        "at": f"2026-02-02 {at}",
        "by": by,
        "start": f"2026-02-02 {start}",
        "stop": f"2026-02-02 {stop}",
        "energy_mw": mw,
        "transmission_mw": "",
        "reason": reason,
    }


TAG_CHANGES = FileKind(
    "tag-changes",
    "tag changes",
    Steps(_read, _check, _store),
    LAYOUT,
    stores="tags",
    open_to=anyone,
    about="Adjustments, curtailments and reloads of tags that are already stored. They stay when "
    "the tag's own file is loaded again.",
    example=[
        _example("curtailment", "05:50", "BPAT", "06:00", "07:00", "60", "Line outage"),
        _example("reload", "06:20", "BPAT", "06:30", "07:00", "", "Line back in service"),
        _example("adjustment", "06:10", "ACME", "07:00", "08:00", "70", "Unit derate"),
    ],
)
