"""Master File tables, loaded by an administrator as already approved."""

from collections.abc import Callable, Container, Mapping
from dataclasses import astuple, replace
from functools import partial
from typing import Any, TypeGuard

from django.core.exceptions import ValidationError

from portal.files import cells
from portal.files.errors import CellError
from portal.files.layouts import Column, Layout
from portal.files.tables import Reader, Row
from portal.imports.kinds import FileKind, Load
from portal.masterfile import checks, kinds, operations, queries
from portal.masterfile.records import CisosysPoint, MasterFile, Record, Resource
from portal.revisions.operations import Change, Tally

Save = Callable[[Change, str, Mapping[str, Any]], Tally]


def read_records(
    reader: Reader, kind: kinds.Kind, load: Load, master_file: MasterFile
) -> list[Record]:
    """The table's records. ``reader.first_rows`` then has the row of each, by its key."""
    records: dict[tuple[object, ...], Record] = {}
    scs = load.scs()

    def read(row: Row) -> None:
        values = {column.name: row[column.name] for column in kind.layout.columns}
        if kind is kinds.ALTERNATE:
            values["sc"] = _owner(row, master_file, scs)
        elif row["sc"] not in scs:
            raise CellError("sc", load.expected_sc())
        record = kind.record(**values)
        if _is_other_use(record, records.get(record.key)):
            record = replace(record, use="both")
            del reader.keyed[record.key]
        reader.keep(row, record.key, astuple(record), names=kind.field_names)
        records[record.key] = record

    reader.each(read)
    return list(records.values())


def _is_other_use(record: Record, earlier: Record | None) -> TypeGuard[CisosysPoint]:
    """A CISOSYS point may have one row as a source and another as a sink."""
    return (
        isinstance(record, CisosysPoint)
        and isinstance(earlier, CisosysPoint)
        and record.use != earlier.use
        and record.dates == earlier.dates
    )


def _owner(row: Row, master_file: MasterFile, scs: Container[str]) -> str:
    for resource in master_file.named(Resource, row["resource_id"]):
        if row["start_date"] in resource.dates and resource.sc in scs:
            return resource.sc
    raise CellError("resource_id", f"a resource that is approved on {row['start_date']}")


def _load_records(kind: kinds.Kind, load: Load) -> Tally:
    reader, before = load.reader(kind.layout), queries.master_file()
    records = read_records(reader, kind, load, before)
    after, stored = before.changed(put=records), set(before.records)
    for record in records:
        if record not in stored:
            for fault in checks.faults(record, after):
                reader.refuse(reader.first_rows[record.key], fault.field, fault.message)
            reader.notes += _moves(record, before)
    reader.finish()
    return operations.store_records(load.change, kind, records)


def _moves(record: Record, before: MasterFile) -> list[str]:
    """A Resource ID's key leaves out its SC, so a correction can take it from one."""
    return [
        f"moved {record.name} from {old.sc} to {record.sc}, for {record.dates}"
        for old in before.named(type(record), record.name)
        if old.key == record.key and old.sc != record.sc
    ]


def _load_reference(layout: Layout, save: Save, load: Load) -> Tally:
    reader = load.reader(layout)
    key, *names = (column.name for column in layout.columns)
    reader.each(lambda row: reader.keep(row, row[key], tuple(row[n] for n in names), names=names))
    tally = Tally()
    for code, values in reader.keyed.items():
        try:
            tally += save(load.change, code, dict(zip(names, values, strict=True)))
        except ValidationError as error:
            for name, messages in error.message_dict.items():
                reader.refuse(reader.first_rows[code], name, " ".join(messages))
    reader.finish()
    return tally


def _load_rights(load: Load) -> Tally:
    reader = load.reader(_RIGHTS)
    rights = [(por, pod) for por, pod in reader.values()]
    reader.finish()
    return operations.store_rights(load.change, rights)


def _record_kind(kind: kinds.Kind) -> FileKind:
    load = partial(_load_records, kind)
    return FileKind(kind.slug, kind.plural, load, kind.layout, example=[kind.example])


_NAME = cells.text(cells.ID_LENGTH)  # Points and nodes may hold spaces.
_SCS = Layout(
    [
        kinds.SC,
        Column("name", cells.text(200), aliases="sc_name company company_name"),
        Column("pse_codes", cells.identifiers, aliases="pses pse_code pse"),
    ]
)
_INTERTIES = Layout(
    [
        kinds.INTERTIE,
        Column("tag_point", _NAME, aliases="por_pod scheduling_point"),
        Column("adjacent_bas", cells.identifiers, aliases="adjacent_ba adjacent_baas"),
        Column("zone", _NAME),
        Column("price_node", _NAME, aliases="pnode node pricing_node"),
        *(
            Column(
                f"{way}_limit_mw", cells.megawatts, optional=True, aliases=f"{way}_limit", hint=way
            )
            for way in ("import", "export")
        ),
    ]
)
_RIGHTS = Layout(
    [
        Column("por", _NAME, aliases="point_of_receipt"),
        Column("pod", _NAME, aliases="point_of_delivery"),
    ]
)

SCS = FileKind(
    "scs",
    "SCs",
    partial(_load_reference, _SCS, operations.save_sc),
    _SCS,
    example=[{"sc": "ACME", "name": "Acme Power Marketing", "pse_codes": "ACME01 ACME02"}],
)
INTERTIES = FileKind(
    "interties",
    "interties",
    partial(_load_reference, _INTERTIES, operations.save_intertie),
    _INTERTIES,
    example=[
        {"intertie": "MALIN", "tag_point": "MALIN500", "adjacent_bas": "BPAT PACW", "zone": "NP15"}
        | {"price_node": "MALIN_5_N101", "import_limit_mw": "3200", "export_limit_mw": ""},
        {"intertie": "MEAD", "tag_point": "MEAD230", "adjacent_bas": "WALC", "zone": "SP15"}
        | {"price_node": "MEAD_2_N101"},
    ],
)
DEDICATED_RIGHTS = FileKind(
    "rights", "dedicated rights", _load_rights, _RIGHTS, example=[{"por": "MONA", "pod": "IPP"}]
)
RESOURCES = _record_kind(kinds.RESOURCE)
CRNS = _record_kind(kinds.CRN)
CISOSYS_POINTS = _record_kind(kinds.CISOSYS)
ALTERNATES = _record_kind(kinds.ALTERNATE)
