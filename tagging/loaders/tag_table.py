"""Tags from a flat table: a row for each hour or interval, with the path on the tag's first."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, get_args

from pydantic import ValidationError

from portal import markettime
from portal.files import cells, times
from portal.files.errors import CellError
from portal.files.intervals import INTERVAL_COLUMNS, slots_of
from portal.files.layouts import Column, Layout
from portal.files.tables import Reader, Row, check_same
from portal.imports.kinds import Load
from portal.masterfile.kinds import SC
from tagging import models
from tagging.rules import etag, flat, reading

_TEXT = cells.text(etag.LONGEST_TEXT)
_MW = ("energy_mw", "transmission_mw")
_ONCE = ("type", "submitted_at", "state", *flat.PATH_CELLS)

LAYOUT = Layout(
    [
        Column("tag_id", cells.identifier, aliases="tag tag_name etag etag_id"),
        SC,
        *INTERVAL_COLUMNS,
        Column("energy_mw", cells.megawatts, aliases="energy mw"),
        Column(
            "transmission_mw",
            cells.megawatts,
            optional=True,
            aliases="transmission trans_mw tx_mw",
            hint="^trans",
        ),
        Column("type", cells.one_of(get_args(etag.TagType)), optional=True, aliases="tag_type"),
        Column("submitted_at", times.instant, optional=True, aliases="submitted", hint="submi"),
        Column("state", cells.one_of(get_args(etag.State)), optional=True, aliases="tag_state"),
        *(Column(n, _TEXT, optional=True, verbatim=flat.is_verbatim(n)) for n in flat.PATH_CELLS),
    ],
    measures=_MW,
)

_FIRST = {"tag_id": "BPAT_ACME010000101_CISO", "sc": "ACME", "trade_date": "2027-02-01"}
EXAMPLE = [
    _FIRST
    | {"hour_ending": "7", "interval": "", "energy_mw": "100", "transmission_mw": "100"}
    | {"type": "NORMAL", "source_ba": "BPAT", "source_pse": "ACME01", "source_point": "BPAT.GEN"}
    | {"sink_ba": "CISO", "sink_pse": "ACME01", "sink_point": "NP15"}
    | {"market1_pse": "ACME01", "market1_product": "G-F"}
    | {"market2_pse": "ACME01", "market2_product": "L"}
    | {"seg1_tsp": "BPAT", "seg1_por": "BPAT.GEN", "seg1_pod": "MALIN500", "seg1_se": "BPAT"}
    | {"seg1_product": "7-F", "seg1_oasis": "81234567"}
    | {"seg2_tsp": "CISO", "seg2_mo": "CISO", "seg2_por": "MALIN500", "seg2_pod": "NP15"}
    | {"seg2_se": "CISO", "seg2_product": "7-F", "seg2_oasis": "ACME_MALIN_I_01"}
    | {"seg2_caiso_contract": "NONE", "seg2_caiso_product": "ENGY"}
    | {"seg2_caiso_res_id": "ACME_MALIN_I_01", "seg2_caiso_priority_type": ""},
    _FIRST | {"hour_ending": "8", "energy_mw": "80", "transmission_mw": "100"},
]


@dataclass
class _Gathered:
    first: Row
    cells: dict[str, Row] = field(default_factory=dict)  # The row that gave each cell.
    slots: dict[date, dict[int, Row]] = field(default_factory=dict)

    def add(self, row: Row) -> None:
        for name in _ONCE:
            if row[name] is not None:
                earlier = self.cells.setdefault(name, row)
                check_same([earlier[name]], [row[name]], [name], first_row=earlier.number)
        for slot in slots_of(row):
            earlier = self.slots.setdefault(row["trade_date"], {}).setdefault(slot, row)
            check_same(_megawatts(earlier), _megawatts(row), _MW, first_row=earlier.number)

    def profile(self) -> Any:
        return [
            block
            for day, rows in sorted(self.slots.items())
            for block in flat.profile_from(
                day,
                (
                    _megawatts(rows[slot]) if slot in rows else None
                    for slot in range(len(markettime.intervals(day)))
                ),
            )
        ]


def read(load: Load) -> list[etag.Tag]:
    reader, scs = load.reader(LAYOUT), load.scs()
    gathered: dict[tuple[str, str], _Gathered] = {}

    def gather(row: Row) -> None:
        if row["sc"] not in scs:
            raise CellError("sc", load.expected_sc())
        gathered.setdefault((row["sc"], row["tag_id"]), _Gathered(row)).add(row)

    reader.each(gather)
    tags = [tag for rows in gathered.values() if (tag := _tag(reader, rows, load.change.at))]
    reader.finish()
    return tags


def _tag(reader: Reader, rows: _Gathered, now: datetime) -> etag.Tag | None:
    given = {name: row[name] for name, row in rows.cells.items()}
    for needed in ("source_ba", "sink_ba", "seg1_por"):
        if needed not in given:
            reader.refuse(rows.first, needed, "it is blank; expected the tag's path on this row")
            return None
    name = {"sc": rows.first["sc"], "tag_id": rows.first["tag_id"]}
    try:
        return etag.Tag(
            **name,
            **flat.path_from(given),
            type=given.get("type", "NORMAL"),
            submitted_at=given.get("submitted_at")
            or _first_seen(name)
            or now.replace(microsecond=0),
            state=given.get("state"),
            profile=rows.profile(),
        )
    except ValidationError as error:
        for cause in reading.causes(error):
            reader.refuse(rows.first, "tag_id", f"this tag cannot be read{cause}")
        return None


def _first_seen(name: dict[str, str]) -> datetime | None:
    """So that a table with no times changes nothing when it is loaded again."""
    stored = models.Tag.objects.current().filter(**name).first()
    return stored.value.submitted_at if stored else None


def _megawatts(row: Row) -> flat.Megawatts:
    """A blank transmission is as much as the energy."""
    energy, transmission = (row[name] for name in _MW)
    return energy, energy if transmission is None else transmission
