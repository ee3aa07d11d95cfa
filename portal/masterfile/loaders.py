"""Master File tables, which an administrator loads as already approved.

The four kinds of record share one loader, and SCs and interties share another. A table may leave
out columns of what is already stored, and those values are kept.
"""

from collections.abc import Callable, Container, Mapping
from dataclasses import asdict, astuple, replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple, TypeGuard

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

# This is the signature of ``reference.save_sc`` and ``reference.save_intertie``.
Save = Callable[[Change, str, Mapping[str, Any]], Tally]

_FROM_DATE = Column(
    "start_date",
    times.day,
    optional=True,
    aliases="effective_date effective_start_date effective_from first_trade_date valid_from",
    hint="^start|^effect|^from|^begin",
    about="The first trade date of these values. Blank corrects all dates.",
)


def read_records(
    reader: Reader, kind: kinds.RecordKind, load: Load, master_file: MasterFile
) -> list[Record]:
    """The table's records. ``reader.first_rows`` then has the row of each, by its key."""
    records: dict[tuple[object, ...], Record] = {}
    scs = load.scs()

    def read(row: Row) -> None:
        stated = {column.name: row[column.name] for column in kind.layout.columns}
        stored = _stored_record(kind, stated, master_file)
        # Another SC's record must not lend its values, which the sender would then see.
        stored_values = asdict(stored) if stored and stored.sc in scs else None
        values = _completed(row, kind.layout, stored_values)
        if kind is kinds.ALTERNATE:  # Its table has no SC column, as its resource says whose it is.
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
    kind: kinds.RecordKind, values: Mapping[str, Any], master_file: MasterFile
) -> Record | None:
    """The approved record that has the same key as these values."""
    key = tuple(values[name] for name in kind.record.key_fields())
    for record in master_file.named(kind.record, values[kind.record.id_field()]):
        if record.key == key:
            return record
    return None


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


def _load_records(kind: kinds.RecordKind, load: Load) -> Tally:
    """Load resources, CRNs, CISOSYS points or alternates, each checked among all the others."""
    reader = load.reader(kind.layout)
    before = queries.master_file()
    records = read_records(reader, kind, load, before)
    after = before.changed(put=records)
    stored = set(before.records)
    for record in records:
        if record in stored:
            continue
        for fault in checks.faults(record, after):
            reader.refuse(reader.first_rows[record.key], fault.field, fault.message)
        if old := _stored_record(kind, asdict(record), before):
            _report_replacement(load, old, record)
    load.finish()
    return operations.store_records(load.change, kind, records)


def _report_replacement(load: Load, old: Record, new: Record) -> None:
    # A Resource ID's key leaves out its SC, so a correction can take it from one. That gets a note
    # of its own, and is left out of the comparison.
    if old.sc != new.sc:
        load.notes.append(f"moved {new.name} from {old.sc} to {new.sc}, for {new.dates}")
    _report_corrections(load, new.name, asdict(old), asdict(replace(new, sc=old.sc)))


class _StatedEdits(NamedTuple):
    """What a table says of one SC or intertie."""

    first_row: Row  # Its faults are reported at this row.
    edits: list[Edit]


def _load_reference(layout: Layout, model: type[Dated], load: Load) -> Tally:
    """Load SCs or interties. Each may have a row for all dates, and rows from later dates."""
    reader = load.reader(layout)
    stored = queries.timelines(model)
    stated = _read_edits(reader, layout)

    edited = {}
    for code, (first_row, edits) in stated.items():
        lacking = [] if code in stored else _lacking_columns(layout, edits)
        if lacking:
            reader.refuse(first_row, lacking[0], f"it is missing, and {code} is new")
        else:
            edited[code] = reference.edited(model, stored.get(code, Timeline()), edits)

    for code, timeline in edited.items():
        for fault in reference.faults(model, code, stored | edited):
            reader.refuse(stated[code].first_row, fault.field, fault.message)
        _report_differences(load, code, stored.get(code, Timeline()), timeline)
    load.finish()

    tally = Tally()
    for code, timeline in edited.items():
        before = stored.get(code, Timeline())
        tally += reference.store(load.change, model, code, before=before, after=timeline)
    return tally


def _lacking_columns(layout: Layout, edits: list[Edit]) -> list[str]:
    """The columns that a new SC or intertie needs, and that its earliest row does not give."""
    earliest = min(edits, key=lambda edit: edit.start_date or date.min)
    needed = [column.name for column in layout.columns if column.kept]
    return [name for name in needed if name not in earliest.values]


def _report_differences(load: Load, code: str, before: Timeline, after: Timeline) -> None:
    for difference in before.differences(after):
        if difference.before:
            is_all_dates = difference.dates == DateRange()
            name = code if is_all_dates else f"{code} for {difference.dates}"
            _report_corrections(load, name, difference.before, difference.after)


def _read_edits(reader: Reader, layout: Layout) -> dict[str, _StatedEdits]:
    """What the table says of each SC or intertie, by its code."""
    code_column, *value_columns = (
        column.name for column in layout.columns if column is not _FROM_DATE
    )
    # Each sheet of a workbook may hold some of the columns, so rows are joined by code and date.
    joined: dict[tuple[str, date | None], dict[str, Any]] = {}
    first_rows: dict[tuple[str, date | None], Row] = {}

    def join(row: Row) -> None:
        row_key = row[code_column], row["start_date"]
        values = joined.setdefault(row_key, {})
        first_row = first_rows.setdefault(row_key, row)
        for name in value_columns:
            if row.states(name):
                earlier = values.setdefault(name, row[name])
                check_same([earlier], [row[name]], [name], first_row=first_row.number)

    reader.each(join)
    stated: dict[str, _StatedEdits] = {}
    for (code, start_date), values in joined.items():
        if code not in stated:
            stated[code] = _StatedEdits(first_rows[code, start_date], edits=[])
        stated[code].edits.append(Edit(values, start_date))
    return stated


def _load_rights(load: Load) -> Tally:
    reader = load.reader(_RIGHTS)
    rights = [(por, pod) for por, pod in reader.values()]
    reader.finish()
    return operations.store_rights(load.change, rights)


def _record_kind(kind: kinds.RecordKind) -> FileKind:
    load = partial(_load_records, kind)
    return FileKind(kind.slug, kind.plural, load, kind.layout, example=[kind.example])


def _limit_column(direction: str) -> Column:
    return Column(
        f"{direction}_limit_mw",
        cells.megawatts,
        optional=True,
        aliases=f"{direction}_limit",
        hint=direction,
        unit=units.MW,
        about=f"The most that its net schedule may {direction}. Blank is no limit.",
    )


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
        _limit_column("import"),
        _limit_column("export"),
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
