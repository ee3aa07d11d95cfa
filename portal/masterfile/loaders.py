"""Master File tables, loaded by an administrator as already approved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError

from portal.files import cells
from portal.files.tables import CellError, Column, Reader, Row
from portal.loading import FileKind, table_kind
from portal.masterfile import checks, kinds, operations, queries
from portal.masterfile.models import DedicatedRight
from portal.masterfile.records import MasterFile, Record, Resource
from portal.revisions.operations import Change, Tally

Save = Callable[[Change, str, Mapping[str, Any]], Tally]


def record_from(row: Row, kind: kinds.Kind, master_file: MasterFile) -> Record:
    """The record in a row. An alternate intertie takes its SC from its resource."""
    values = {column.name: row[column.name] for column in kind.columns}
    if kind is kinds.ALTERNATE:
        resources = master_file.named(Resource, row["resource_id"])
        owner = next((r.sc for r in resources if row["start_date"] in r.dates), None)
        if owner is None:
            raise CellError("resource_id", f"a resource that is approved on {row['start_date']}")
        values["sc"] = owner
    return kind.record(**values)


def _load_records(kind: kinds.Kind, reader: Reader, change: Change) -> Tally:
    before = queries.master_file()
    records: dict[tuple[object, ...], Record] = {}

    def read(row: Row) -> None:
        record = record_from(row, kind, before)
        reader.keep(row, [record.key], astuple(record), names=kind.field_names)
        records[record.key] = record

    reader.each(read)
    kept = [r for r in before.records if not (isinstance(r, kind.record) and r.key in records)]
    after = replace(before, records=[*kept, *records.values()])
    stored = set(before.records)
    for key, record in records.items():
        if record not in stored:
            for fault in checks.faults(record, after):
                reader.refuse(reader.row_of(key), fault.field, fault.message)
    reader.finish()
    return operations.store_records(change, kind, records.values())


def _load_reference(columns: Sequence[Column], save: Save, reader: Reader, change: Change) -> Tally:
    key, *names = (column.name for column in columns)
    reader.each(lambda row: reader.keep(row, [row[key]], tuple(row[n] for n in names), names=names))
    tally = Tally()
    for code, values in reader.keyed.items():
        try:
            tally += save(change, code, dict(zip(names, values, strict=True)))
        except ValidationError as error:
            for name, messages in error.message_dict.items():
                reader.refuse(reader.row_of(code), name, " ".join(messages))
    reader.finish()
    return tally


def _load_rights(reader: Reader, change: Change) -> Tally:
    reader.each(lambda row: reader.keep(row, [(row["por"], row["pod"])], (), names=()))
    reader.finish()
    stored = change.store(DedicatedRight.objects.all(), reader.keyed, key=["por", "pod"], values=[])
    change.redefined.update(por for por, _ in stored.written)
    return stored.tally


def _reference_kind(name: str, save: Save, *columns: Column) -> FileKind:
    return table_kind(name, columns, partial(_load_reference, columns, save))


def _record_kind(name: str, kind: kinds.Kind) -> FileKind:
    return table_kind(name, kind.columns, partial(_load_records, kind))


_NAME = cells.text(cells.ID_LENGTH)  # Points and nodes may hold spaces.

SCS = _reference_kind(
    "SCs",
    operations.save_sc,
    kinds.SC,
    Column("name", cells.text(200)),
    Column("pse_codes", cells.identifiers),
)
INTERTIES = _reference_kind(
    "interties",
    operations.save_intertie,
    Column("intertie", cells.identifier),
    Column("tag_point", _NAME),
    Column("adjacent_bas", cells.identifiers),
    Column("zone", _NAME),
    Column("price_node", _NAME),
    Column("import_limit_mw", cells.megawatts, optional=True),
    Column("export_limit_mw", cells.megawatts, optional=True),
)
DEDICATED_RIGHTS = table_kind(
    "dedicated rights", [Column("por", _NAME), Column("pod", _NAME)], _load_rights
)
RESOURCES = _record_kind("resources", kinds.RESOURCE)
CRNS = _record_kind("CRNs", kinds.CRN)
CISOSYS_POINTS = _record_kind("CISOSYS points", kinds.CISOSYS)
ALTERNATES = _record_kind("alternate interties", kinds.ALTERNATE)
