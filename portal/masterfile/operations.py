"""Writes to the Master File. Each is audited, and tells the revision what it affects."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model

from portal.audit import operations as audit
from portal.markettime import DateRange
from portal.masterfile import kinds
from portal.masterfile.models import Intertie, SchedulingCoordinator
from portal.masterfile.records import Record
from portal.revisions.operations import EVERY_SC, Change, Tally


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
    return stored.tally


def save_sc(change: Change, code: str, values: Mapping[str, Any]) -> Tally:
    return _save(change, SchedulingCoordinator, code, values, action="sc")[0]


def save_intertie(change: Change, code: str, values: Mapping[str, Any]) -> Tally:
    point = values["tag_point"]
    if twin := Intertie.objects.filter(tag_point__iexact=point).exclude(pk=code).first():
        raise ValidationError({"tag_point": f"{point} is already the tag point of {twin}."})

    tally, before = _save(change, Intertie, code, values, action="intertie")
    if any(before.get(name) != values[name] for name in ("tag_point", "adjacent_bas")):
        change.redefined.update({point, before.get("tag_point", point)})
    if before and before["price_node"] != values["price_node"]:
        change.touch(EVERY_SC, DateRange())
    return tally


def _note_change(
    change: Change, kind: kinds.Kind, *, before: Record | None, after: Record | None
) -> None:
    versions = [record for record in (before, after) if record]
    for record in versions:
        change.touch(record.sc, record.dates)
    record = versions[-1]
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


def _save(
    change: Change, model: type[Model], code: str, values: Mapping[str, Any], *, action: str
) -> tuple[Tally, dict[str, Any]]:
    """Add or update a row of reference data, and return what it held before."""
    before = model._default_manager.filter(pk=code).values(*values).first()
    if before == values:
        return Tally(unchanged=1), dict(values)
    model._default_manager.update_or_create(pk=code, defaults=values)
    audit.record(
        actor=change.actor,
        action=f"{action}.{'change' if before else 'add'}",
        subject=code,
        before=before,
        after=dict(values),
    )
    return (Tally(corrected=1), before) if before else (Tally(added=1), {})
