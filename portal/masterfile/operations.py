"""Writes to the Master File. Each is audited, and tells the revision what it affects."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.markettime import DAY, DateRange
from portal.masterfile import kinds
from portal.masterfile.models import DedicatedRight
from portal.masterfile.records import Record, Resource
from portal.masterfile.reference import edit as edit
from portal.masterfile.reference import save_intertie as save_intertie
from portal.masterfile.reference import save_sc as save_sc
from portal.revisions.models import Touch
from portal.revisions.operations import EDIT, Change, Tally, revise


def store_records(change: Change, kind: kinds.RecordKind, records: Iterable[Record]) -> Tally:
    """Add or correct records that have passed ``checks.faults``."""
    key_fields = kind.record.key_fields()
    value_fields = [name for name in kind.field_names if name not in key_fields]
    by_key = {record.key: record for record in records}
    rows = {
        key: tuple(getattr(record, name) for name in value_fields) for key, record in by_key.items()
    }
    stored = change.store(kind.model.objects.all(), rows, key=key_fields, values=value_fields)

    for key in stored.written:
        after = by_key[key]
        before = None
        if key in stored.replaced:
            old_values = dict(zip(value_fields, stored.replaced[key], strict=True))
            before = replace(after, **old_values)
        _note_change(change, kind, before=before, after=after)
    if stored.written:
        change.revision.alters_master_file()
    return stored.tally


def remove_record(change: Change, kind: kinds.RecordKind, record: Record) -> None:
    """Take a record out of the Master File for all its dates."""
    key = {name: getattr(record, name) for name in record.key_fields()}
    rows = kind.model.objects.current().filter(**key)
    change.retire(kind.model, rows.values_list("pk", flat=True))
    _note_change(change, kind, before=record, after=None)
    change.revision.alters_master_file()


def store_rights(change: Change, rights: Iterable[tuple[str, str]]) -> Tally:
    """Add dedicated rights, each given as its POR and POD."""
    rows: dict[tuple[str, ...], tuple[()]] = dict.fromkeys(rights, ())
    stored = change.store(DedicatedRight.objects.all(), rows, key=["por", "pod"], values=[])
    for por, pod in stored.written:
        _note_right(change, "add", por, pod)
    return stored.tally


def add_right(*, actor: User, por: str, pod: str) -> None:
    with revise(actor=actor, source=EDIT) as change:
        store_rights(change, [(por, pod)])


def remove_right(right: DedicatedRight, *, actor: User) -> None:
    with revise(actor=actor, source=EDIT) as change:
        change.retire(DedicatedRight, [right.pk])
        _note_right(change, "remove", right.por, right.pod)


def _note_right(change: Change, action: str, por: str, pod: str) -> None:
    change.hold()
    change.redefine(por)
    change.revision.alters_master_file()
    audit.record(actor=change.actor, action=f"right.{action}", subject=f"{por} to {pod}")


def touch_for_record(change: Change, *, before: Record | None, after: Record | None) -> None:
    """Say which days and tags a new, changed or removed record bears on."""
    record = before or after
    assert record is not None
    if before and after and replace(before, end_date=after.end_date) == after:
        # Only its end has moved, so the days that both versions cover are as they were.
        dates = _between_ends(before, after)
        change.touch(Touch.Scope.SC, after.sc, dates, concerning=[record.name])
    else:
        for version in (before, after):
            if version:
                change.touch(Touch.Scope.SC, version.sc, version.dates, concerning=[record.name])
    if isinstance(record, Resource) and "-" in record.name:
        # An ID with a hyphen reads as a Transaction ID unless it is registered, for every SC.
        change.redefine(record.name)


def _note_change(
    change: Change, kind: kinds.RecordKind, *, before: Record | None, after: Record | None
) -> None:
    change.hold()
    touch_for_record(change, before=before, after=after)
    record = after or before
    assert record is not None
    if before is None:
        deed = "add"
    elif after is None:
        deed = "remove"
    else:
        deed = "change"
    audit.record(
        actor=change.actor,
        action=f"{kind.slug}.{deed}",
        subject=record.name,
        sc=record.sc,
        before=asdict(before) if before else None,
        after=asdict(after) if after else None,
    )


def _between_ends(before: Record, after: Record) -> DateRange:
    """The days that only the longer of two versions covers."""
    earlier_end, later_end = sorted([before.dates.last, after.dates.last])
    return DateRange(earlier_end + DAY, later_end)
