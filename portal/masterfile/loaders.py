"""Master File tables, loaded by an administrator as already approved."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from dataclasses import asdict, astuple, replace
from datetime import date
from functools import partial
from typing import Any, TypeGuard

from portal.files import cells, times, units
from portal.files.errors import CellError
from portal.files.layouts import Column, Layout
from portal.files.tables import Reader, Row, check_same
from portal.imports.kinds import FileKind, Load
from portal.markettime import DateRange
from portal.masterfile import checks, kinds, operations, queries, reference
from portal.masterfile.models import Dated, Intertie, SchedulingCoordinator
from portal.masterfile.records import CisosysPoint, MasterFile, Record, Resource
from portal.masterfile.reference import Edit
from portal.masterfile.timelines import Timeline
from portal.revisions.operations import Change, Tally

Save = Callable[[Change, str, Mapping[str, Any]], Tally]  # As `save_sc` and `save_intertie` are.

_FROM_DATE = Column(
    "start_date",
    times.day,
    optional=True,
    aliases="effective_date effective_start_date effective_from first_trade_date valid_from",
    hint="^start|^effect|^from|^begin",
    about="The first trade date of these values. Blank corrects all dates.",
)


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


def _load_reference(layout: Layout, model: type[Dated], load: Load) -> Tally:
    reader, stored = load.reader(layout), queries.timelines(model)
    edits, rows = _read_edits(reader, layout)
    needed = [column.name for column in layout.columns if column.kept]
    after = {}
    for code, own in edits.items():
        first = min(own, key=lambda edit: edit.start_date or date.min)
        if code not in stored and (lacking := [n for n in needed if n not in first.values]):
            reader.refuse(rows[code], lacking[0], f"it is missing, and {code} is new")
        else:
            after[code] = reference.edited(model, stored.get(code, Timeline()), own)
    for code, timeline in after.items():
        for fault in reference.faults(model, code, stored | after):
            reader.refuse(rows[code], fault.field, fault.message)
        for dates, old, new in stored.get(code, Timeline()).differences(timeline):
            if old:
                name = code if dates == DateRange() else f"{code} for {dates}"
                _report_corrections(load, name, old, new)
    load.finish()

    tally = Tally()
    for code, timeline in after.items():
        before = stored.get(code, Timeline())
        tally += reference.store(load.change, model, code, before=before, after=timeline)
    return tally


def _read_edits(reader: Reader, layout: Layout) -> tuple[dict[str, list[Edit]], dict[str, Row]]:
    """Each SC's or intertie's edits, and its first row."""
    key, *names = (column.name for column in layout.columns if column is not _FROM_DATE)
    given: dict[tuple[str, date | None], dict[str, Any]] = {}
    first_rows: dict[tuple[str, date | None], Row] = {}

    def gather(row: Row) -> None:
        """Each sheet of a workbook may hold some of a record's columns."""
        row_key = row[key], row["start_date"]
        values, first = given.setdefault(row_key, {}), first_rows.setdefault(row_key, row)
        for name in filter(row.states, names):
            earlier = values.setdefault(name, row[name])
            check_same([earlier], [row[name]], [name], first_row=first.number)

    reader.each(gather)
    edits: dict[str, list[Edit]] = defaultdict(list)
    rows: dict[str, Row] = {}
    for (code, start_date), values in given.items():
        edits[code].append(Edit(values, start_date))
        rows.setdefault(code, first_rows[code, start_date])
    return edits, rows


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
        _FROM_DATE,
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
        _FROM_DATE,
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
    partial(_load_reference, _SCS, SchedulingCoordinator),
    _SCS,
    example=[{"sc": "ACME", "name": "Acme Power Marketing", "pse_codes": "ACME01 ACME02"}],
)
INTERTIES = FileKind(
    "interties",
    "interties",
    partial(_load_reference, _INTERTIES, Intertie),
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
