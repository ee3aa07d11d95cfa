"""Check reported adjustments, curtailments and reloads against their tags, and store them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from pydantic import ValidationError

from portal import markettime
from portal.batches import batches
from portal.files.errors import Origin, found
from portal.files.periods import Period, same_as
from portal.imports.kinds import Load
from portal.revisions import operations as revisions
from portal.revisions.operations import Tally
from tagging import models
from tagging.operations import storage
from tagging.queries import tags as queries
from tagging.rules import etag, reading
from tagging.rules.legs import CISO

# A later file may correct these. The other columns say which change a record is about.
CORRECTABLE_COLUMNS = ("energy_mw", "transmission_mw", "reason")


class ChangeRecord(NamedTuple):
    """What a file says of one change to a tag."""

    sc: str
    tag_id: str
    period: Period
    values: dict[str, Any]  # These are the fields of ``etag.Change`` that the file states.
    origin: Origin


class TagWithChanges(NamedTuple):
    """A stored tag, with every change that this file or an earlier one has reported of it."""

    tag: models.Tag
    changes: tuple[etag.Change, ...]


@dataclass
class CheckedChanges:
    tags: list[TagWithChanges]
    tally: Tally  # It counts the file's changes, and not its tags.


def check(load: Load, records: Sequence[ChangeRecord]) -> CheckedChanges:
    """Merge the records into the changes that their tags already have."""
    allowed_scs = load.scs(supplying=True)
    records_by_tag = _group_by_tag(records)
    checked = CheckedChanges(tags=[], tally=Tally())
    for batch in batches(records_by_tag):
        stored = queries.stored((sc, tag_id) for sc, tag_id in batch if sc in allowed_scs)
        for sc, tag_id in batch:
            tag_records = records_by_tag[sc, tag_id]
            origin = tag_records[0].origin
            if sc not in allowed_scs:
                expected = load.expected_sc(supplying=True)
                load.refuse(origin, "sc", f"{found(sc)}; expected {expected}")
            elif (sc, tag_id) not in stored:
                load.refuse(origin, "tag_id", f"{found(tag_id)}; expected a stored tag of {sc}")
            else:
                changes, tally = _merge(load, stored[sc, tag_id], tag_records)
                checked.tags.append(TagWithChanges(stored[sc, tag_id], changes))
                checked.tally += tally

    untimed_count = sum(not record.values.get("at") for record in records)
    if untimed_count:
        load.notes.append(
            f"took {untimed_count:,} changes with no time as made when they take effect, "
            "which is after T-40 and T-45"
        )
    return checked


def store(change: revisions.Change, checked: CheckedChanges) -> Tally:
    storage.store_reported(change, checked.tags)
    return checked.tally


def _group_by_tag(records: Iterable[ChangeRecord]) -> dict[tuple[str, str], list[ChangeRecord]]:
    records_by_tag = defaultdict(list)
    for record in records:
        records_by_tag[record.sc, record.tag_id].append(record)
    return records_by_tag


def _merge(
    load: Load, stored: models.Tag, records: Sequence[ChangeRecord]
) -> tuple[tuple[etag.Change, ...], Tally]:
    """Add each record to the tag's changes, or correct the change that it is about."""
    changes = list(stored.amended.reported)
    tally = Tally()
    first_records: dict[int, ChangeRecord] = {}  # The key is an index into ``changes``.
    for record in records:
        index = _index_of(record, changes)
        earlier = None if index is None else changes[index]
        change = _change_from(load, record, stored.value, earlier)
        if change is None:
            continue
        if index is None:
            first_records[len(changes)] = record
            changes.append(change)
            tally += Tally(added=1)
        elif index in first_records:
            _check_repeat(load, record, first_records[index], changes[index], change)
        else:
            first_records[index] = record
            tally += Tally(unchanged=1) if change == earlier else Tally(corrected=1)
            _report_corrections(load, stored.tag_id, changes[index], change)
            changes[index] = change
    return tuple(changes), tally


def _index_of(record: ChangeRecord, changes: Sequence[etag.Change]) -> int | None:
    for index, change in enumerate(changes):
        if _is_about(record, change):
            return index
    return None


def _is_about(record: ChangeRecord, change: etag.Change) -> bool:
    """A change is known by its kind and period, and by its issuer and time if those are given."""
    issuer = record.values.get("by", change.by).strip().upper()
    issued_at = record.values.get("at") or change.at
    return (
        change.kind == record.values["kind"]
        and Period(change.start, change.stop) == record.period
        and change.issuer == issuer
        and change.at == issued_at
    )


def _change_from(
    load: Load, record: ChangeRecord, tag: etag.Tag, earlier: etag.Change | None
) -> etag.Change | None:
    """Lay the record over the earlier report of its change, if there is one."""
    values = dict(earlier) if earlier else {}
    values.update(record.values, start=record.period.start, stop=record.period.stop)
    if not values.get("at"):
        values["at"] = earlier.at if earlier else record.period.start
    # Many desks write an export as negative MW.
    if values.get("energy_mw") and tag.source.ba == CISO:
        values["energy_mw"] = abs(values["energy_mw"])

    try:
        change = etag.Change(**values)
    except ValidationError as error:
        for cause in reading.causes(error):
            load.refuse(record.origin, "kind", f"this change cannot be read{cause}")
        return None
    if not any(change.overlaps(block) for block in tag.blocks):
        load.notes.append(f"{record.origin.name} has no effect: {tag.tag_id} has no profile then")
    return change


def _check_repeat(
    load: Load, record: ChangeRecord, first: ChangeRecord, earlier: etag.Change, later: etag.Change
) -> None:
    """One file may give a change twice, but only with the same values."""
    for column in CORRECTABLE_COLUMNS:
        if getattr(earlier, column) != getattr(later, column):
            expected = same_as(first.origin, record.period)
            cause = f"{found(record.values[column] or '')}; expected {expected}"
            load.refuse(record.origin, column, cause)


def _report_corrections(load: Load, tag_id: str, before: etag.Change, after: etag.Change) -> None:
    for column in CORRECTABLE_COLUMNS:
        load.corrections.compare(
            column,
            getattr(before, column),
            getattr(after, column),
            where=partial(_change_name, tag_id, after),
            counted="change",
        )


def _change_name(tag_id: str, change: etag.Change) -> str:
    return f"{tag_id}'s {change.kind} from {markettime.pacific_text(change.start)}"
