"""Master File tables, loaded by an administrator as already approved."""

from collections.abc import Callable, Container, Mapping
from dataclasses import asdict, astuple, replace
from functools import partial
from typing import Any, TypeGuard

from django.core.exceptions import ValidationError
from django.db.models import Model

from portal.files import cells, units
from portal.files.errors import CellError
from portal.files.layouts import Column, Layout
from portal.files.tables import Reader, Row, check_same
from portal.imports.kinds import FileKind, Load
from portal.masterfile import checks, kinds, operations, queries
from portal.masterfile.models import Intertie, SchedulingCoordinator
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
        stored = _stored_record(kind, values, master_file)
        own = asdict(stored) if stored and stored.sc in scs else None
        values = _completed(row, kind.layout, own)
        if kind is kinds.ALTERNATE:
            values["sc"] = _owner(row, master_file, scs)
        elif values["sc"] not in scs:
            raise CellError("sc", load.expected_sc())
        record = kind.record(**values)
        if _is_other_use(record, records.get(record.key)):
            record = replace(record, use="both")
            del reader.keyed[record.key]
        reader.keep(row, record.key, astuple(record), names=kind.field_names)
        records[record.key] = record

    reader.each(read)
    return list(records.values())


def _stored_record(
    kind: kinds.Kind, values: Mapping[str, Any], master_file: MasterFile
) -> Record | None:
    key = tuple(values[name] for name in (*kind.record.IDENTITY, "start_date"))
    return next((r for r in master_file.named(kind.record, key[0]) if r.key == key), None)


def _completed(row: Row, layout: Layout, stored: Mapping[str, Any] | None) -> dict[str, Any]:
    """The row's values, with the stored ones for the columns that its table lacks."""
    values = {}
    for column in layout.columns:
        if row.states(column.name) or (column.optional and stored is None):
            values[column.name] = row[column.name]
        elif stored is not None:
            values[column.name] = stored[column.name]
        else:
            raise CellError(column.name, "this column in the table, as the record is a new one")
    return values


def _report_corrections(
    load: Load, name: str, before: Mapping[str, Any], after: Mapping[str, Any]
) -> None:
    for column, value in after.items():
        load.corrections.compare(
            column, before[column], value, where=lambda: name, counted="record"
        )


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
        if record in stored:
            continue
        for fault in checks.faults(record, after):
            reader.refuse(reader.first_rows[record.key], fault.field, fault.message)
        if old := _stored_record(kind, asdict(record), before):
            load.notes += _moves(old, record)
            _report_corrections(load, record.name, asdict(old), asdict(replace(record, sc=old.sc)))
    load.finish()
    return operations.store_records(load.change, kind, records)


def _moves(old: Record, new: Record) -> list[str]:
    """A Resource ID's key leaves out its SC, so a correction can take it from one."""
    if old.sc == new.sc:
        return []
    return [f"moved {new.name} from {old.sc} to {new.sc}, for {new.dates}"]


def _load_reference(layout: Layout, model: type[Model], save: Save, load: Load) -> Tally:
    reader = load.reader(layout)
    key, *names = (column.name for column in layout.columns)
    stored = {row.pop("code"): row for row in model._default_manager.values("code", *names)}
    given: dict[str, dict[str, Any]] = {}
    for_code: dict[str, Row] = {}

    def gather(row: Row) -> None:
        """Each sheet of a workbook may hold some of a record's columns."""
        values, first = given.setdefault(row[key], {}), for_code.setdefault(row[key], row)
        for name in filter(row.states, names):
            check_same(
                [values.setdefault(name, row[name])], [row[name]], [name], first_row=first.number
            )

    reader.each(gather)
    tally = Tally()
    for code, stated in given.items():
        optional = {column.name: column.default for column in layout.columns if column.optional}
        values = optional | stored.get(code, {}) | stated
        if lacking := [name for name in names if name not in values]:
            reader.refuse(for_code[code], lacking[0], f"it is missing, and {code} is new")
            continue
        try:
            tally += save(load.change, code, {name: values[name] for name in names})
        except ValidationError as error:
            for name, messages in error.message_dict.items():
                reader.refuse(for_code[code], name, " ".join(messages))
        if code in stored:
            _report_corrections(load, code, stored[code], values)
    load.finish()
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
        Column(
            "name",
            cells.text(200),
            aliases="sc_name company company_name",
            kept=True,
            about="The company's name.",
        ),
        Column(
            "pse_codes",
            cells.identifiers,
            aliases="pses pse_code pse",
            kept=True,
            about="Its purchasing-selling entity codes, separated by spaces.",
        ),
    ]
)
_INTERTIES = Layout(
    [
        kinds.INTERTIE,
        Column(
            "tag_point",
            _NAME,
            aliases="por_pod scheduling_point",
            kept=True,
            about="Its name as a POR or POD on a tag.",
        ),
        Column(
            "adjacent_bas",
            cells.identifiers,
            aliases="adjacent_ba adjacent_baas",
            kept=True,
            about="The balancing authorities beside it, separated by spaces.",
        ),
        Column("zone", _NAME, kept=True, about="The CAISO zone that it leads to, such as NP15."),
        Column(
            "price_node",
            _NAME,
            aliases="pnode node pricing_node",
            kept=True,
            about="Its price node, as OASIS names it.",
        ),
        *(
            Column(
                f"{way}_limit_mw",
                cells.megawatts,
                optional=True,
                aliases=f"{way}_limit",
                hint=way,
                unit=units.MW,
                about=f"The most that its net schedule may {way}. Blank is no limit.",
            )
            for way in ("import", "export")
        ),
    ]
)
_RIGHTS = Layout(
    [
        Column(
            "por",
            _NAME,
            aliases="point_of_receipt",
            about="The point of receipt of a segment outside CAISO on which CISO may be the TSP.",
        ),
        Column(
            "pod", _NAME, aliases="point_of_delivery", about="That segment's point of delivery."
        ),
    ]
)

SCS = FileKind(
    "scs",
    "SCs",
    partial(_load_reference, _SCS, SchedulingCoordinator, operations.save_sc),
    _SCS,
    example=[{"sc": "ACME", "name": "Acme Power Marketing", "pse_codes": "ACME01 ACME02"}],
)
INTERTIES = FileKind(
    "interties",
    "interties",
    partial(_load_reference, _INTERTIES, Intertie, operations.save_intertie),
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
