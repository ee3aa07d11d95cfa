"""Writes to the Master File. Each is audited, and tells the revision what it affects."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files.cells import check_identifier
from portal.markettime import DAY, DateRange
from portal.masterfile import kinds
from portal.masterfile.models import DedicatedRight, Intertie, SchedulingCoordinator
from portal.masterfile.records import Record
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


def save_sc(change: Change, code: str, values: Mapping[str, Any]) -> Tally:
    tally, before = _save(change, SchedulingCoordinator, code, values, action="sc")
    if before and before["pse_codes"] != values["pse_codes"]:
        change.touch(Touch.Scope.SC, code, DateRange())
    return tally


def save_intertie(change: Change, code: str, values: Mapping[str, Any]) -> Tally:
    point = values["tag_point"]
    if twin := Intertie.objects.filter(tag_point__iexact=point).exclude(pk=code).first():
        raise ValidationError({"tag_point": f"{point} is already the tag point of {twin}."})

    tally, before = _save(change, Intertie, code, values, action="intertie")
    if any(before.get(name) != values[name] for name in ("tag_point", "adjacent_bas")):
        change.redefined.update({point, before.get("tag_point", point)})
    if before and any(before[name] != values[name] for name in ("price_node", "tag_point")):
        change.touch(Touch.Scope.NODE, before["price_node"], DateRange())
    return tally


def store_rights(change: Change, rights: Iterable[tuple[str, str]]) -> Tally:
    rows: dict[tuple[str, ...], tuple[()]] = dict.fromkeys(rights, ())
    stored = change.store(DedicatedRight.objects.all(), rows, key=["por", "pod"], values=[])
    for por, pod in stored.written:
        _note_right(change, "add", por, pod)
    return stored.tally


def edit(model: type[Model], *, actor: User, is_new: bool, code: str, **values: Any) -> None:
    """An administrator's edit of an SC or an intertie."""
    with revise(actor=actor, source=EDIT) as change:
        if is_new and model._default_manager.filter(pk=code).exists():
            raise ValidationError({"code": f"{code} already exists."})
        (save_intertie if model is Intertie else save_sc)(change, code, values)


def add_right(*, actor: User, por: str, pod: str) -> None:
    with revise(actor=actor, source=EDIT) as change:
        store_rights(change, [(por, pod)])


def remove_right(right: DedicatedRight, *, actor: User) -> None:
    with revise(actor=actor, source=EDIT) as change:
        change.retire(DedicatedRight, [right.pk])
        _note_right(change, "remove", right.por, right.pod)


def _note_right(change: Change, action: str, por: str, pod: str) -> None:
    change.hold()
    change.redefined.add(por)
    change.revision.alters_master_file()
    audit.record(actor=change.actor, action=f"right.{action}", subject=f"{por} to {pod}")


def _note_change(
    change: Change, kind: kinds.Kind, *, before: Record | None, after: Record | None
) -> None:
    change.hold()
    versions = [record for record in (before, after) if record]
    record = versions[-1]
    if before and after and replace(before, end_date=after.end_date) == after:
        spans = [(after.sc, _between_ends(before, after))]
    else:
        spans = [(version.sc, version.dates) for version in versions]
    for sc, dates in spans:
        change.touch(Touch.Scope.SC, sc, dates, concerning=[record.name])
    if kind is kinds.RESOURCE and "-" in record.name:
        change.redefined.add(record.name)  # No SC can use it as a Transaction ID.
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


def _save(
    change: Change, model: type[Model], code: str, values: Mapping[str, Any], *, action: str
) -> tuple[Tally, dict[str, Any]]:
    """Add or update a row of reference data, and return what it held before."""
    try:
        check_identifier(code)
    except ValueError as expected:
        raise ValidationError({"code": f"Expected {expected}."}) from expected
    before = model._default_manager.filter(pk=code).values(*values).first()
    if before == values:
        return Tally(unchanged=1), dict(values)
    change.hold()
    model._default_manager.update_or_create(pk=code, defaults=values)
    change.revision.alters_master_file()
    audit.record(
        actor=change.actor,
        action=f"{action}.{'change' if before else 'add'}",
        subject=code,
        before=before,
        after=dict(values),
    )
    return (Tally(corrected=1), before) if before else (Tally(added=1), {})
