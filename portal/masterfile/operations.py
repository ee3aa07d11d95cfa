"""Writes to the Master File. Each is audited, and tells the revision what it affects."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date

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


def store_records(change: Change, kind: kinds.Kind, records: Iterable[Record]) -> Tally:
    """Add or correct records that have passed ``checks.faults``."""
    key = [*kind.record.IDENTITY, "start_date"]
    values = [name for name in kind.field_names if name not in key]
    by_key = {record.key: record for record in records}
    rows = {k: tuple(getattr(record, name) for name in values) for k, record in by_key.items()}
    stored = change.store(kind.model.objects.all(), rows, key=key, values=values)

    for row_key in stored.written:
        before = None
        if row_key in stored.replaced:
            old_values = row_key + stored.replaced[row_key]
            before = kind.record(**dict(zip(key + values, old_values, strict=True)))
        _note_change(change, kind, before=before, after=by_key[row_key])
    if stored.written:
        change.revision.alters_master_file()
    return stored.tally


def remove_record(change: Change, kind: kinds.Kind, record: Record) -> None:
    key = dict(zip([*record.IDENTITY, "start_date"], record.key, strict=True))
    change.retire(
        kind.model, kind.model.objects.current().filter(**key).values_list("pk", flat=True)
    )
    _note_change(change, kind, before=record, after=None)
    change.revision.alters_master_file()


def store_rights(change: Change, rights: Iterable[tuple[str, str]]) -> Tally:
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
    versions = [record for record in (before, after) if record]
    name = versions[0].name
    if before and after and replace(before, end_date=after.end_date) == after:
        spans = [(after.sc, _between_ends(before, after))]
    else:
        spans = [(version.sc, version.dates) for version in versions]
    for sc, dates in spans:
        change.touch(Touch.Scope.SC, sc, dates, concerning=[name])
    if isinstance(versions[0], Resource) and "-" in name:
        change.redefine(name)  # No SC can use it as a Transaction ID.


def _note_change(
    change: Change, kind: kinds.Kind, *, before: Record | None, after: Record | None
) -> None:
    change.hold()
    touch_for_record(change, before=before, after=after)
    record = after or before
    assert record is not None
    audit.record(
        actor=change.actor,
        action=f"{kind.slug}.{'add' if not before else 'change' if after else 'remove'}",
        subject=record.name,
        sc=record.sc,
        before=asdict(before) if before else None,
        after=asdict(after) if after else None,
    )


def _between_ends(one: Record, other: Record) -> DateRange:
    ends: list[date] = sorted([one.dates.last, other.dates.last])
    return DateRange(ends[0] + DAY, ends[1])
