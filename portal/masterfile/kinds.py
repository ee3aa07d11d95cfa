"""The four kinds of Master File record, each with its table and its file columns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from decimal import Decimal
from typing import Any

from portal import exact
from portal.files import cells, times, units
from portal.files.layouts import Column, Layout
from portal.masterfile import models, records


@dataclass(frozen=True, eq=False)
class RecordKind:
    """One kind of record: its names, the model that stores it, and the columns of its file."""

    slug: str
    title: str
    plural: str
    model: type[Any]
    layout: Layout
    example: Mapping[str, str]

    @property
    def record(self) -> type[records.Record]:
        record: type[records.Record] = self.model.RECORD
        return record

    @property
    def field_names(self) -> list[str]:
        return [field.name for field in fields(self.record)]

    def parse(self, given: Mapping[str, object]) -> records.Record:
        """Read a record from the cells of a form or an API call, or raise ``CellError``."""
        values = {}
        for column in (SC, *self.layout.columns):
            values[column.name] = column.read(_text(given.get(column.name)), cells.Style())
        return self.record(**values)


Kind = RecordKind  # The released name.

SC = Column(
    "sc",
    cells.identifier,
    aliases="sc_id scid sc_code scheduling_coordinator scheduling_coordinator_id",
    about="The scheduling coordinator's ID.",
)
direction = cells.one_of(
    records.Direction, {"I": "import", "E": "export", "IMP": "import", "EXP": "export"}
)
INTERTIE = Column(
    "intertie",
    cells.identifier,
    aliases="tie intertie_id tie_id tie_name",
    about="The intertie's code.",
)
DIRECTION = Column(
    "direction",
    direction,
    aliases="dir import_export imp_exp flow_direction",
    about="Into or out of CAISO.",
)
_RESOURCE_ID = Column(
    "resource_id",
    cells.identifier,
    aliases="resource res_id resource_name",
    about="The Resource ID, with no spaces or quotes.",
)
_DATES = (
    Column(
        "start_date",
        times.day,
        aliases="start effective_date effective_start effective_start_date effective_from "
        "first_date first_trade_date begin_date valid_from from",
        about="The first trade date that it covers.",
    ),
    Column(
        "end_date",
        times.last_day,
        optional=True,
        aliases="end effective_end effective_end_date effective_to last_date last_trade_date "
        "stop_date expiry_date expiration_date valid_to to",
        hint="^end|enddt|expir|until|thru|through|retire|terminat",
        about="The last trade date that it covers. Blank is no end.",
    ),
)
_EXAMPLE_DATES = {"start_date": "2026-01-01", "end_date": ""}

RESOURCE = RecordKind(
    "resource",
    "Resource ID",
    "resources",
    models.Resource,
    Layout(
        [
            _RESOURCE_ID,
            *(replace(column, kept=True) for column in (SC, INTERTIE, DIRECTION)),
            Column(
                "kind",
                cells.one_of(records.ResourceKind),
                aliases="resource_type type",
                kept=True,
                about="How the resource is scheduled.",
            ),
            *_DATES,
        ]
    ),
    {"resource_id": "ACME_MALIN_I_01", "sc": "ACME", "intertie": "MALIN", "direction": "import"}
    | {"kind": "static", **_EXAMPLE_DATES},
)
CRN = RecordKind(
    "crn",
    "CRN",
    "CRNs",
    models.Crn,
    Layout(
        [
            Column(
                "crn",
                cells.identifier,
                aliases="crn_id contract_reference_number contract",
                about="The contract reference number of a transmission right.",
            ),
            SC,
            Column(
                "type",
                cells.one_of(records.CRN_TYPES),
                aliases="crn_type contract_type",
                kept=True,
                about="The kind of right.",
            ),
            INTERTIE,
            DIRECTION,
            Column(
                "limit_mw",
                cells.megawatts,
                aliases="mw_limit limit max_mw",
                unit=units.MW,
                kept=True,
                about="The most that its tags may carry together.",
            ),
            *_DATES,
        ]
    ),
    {"crn": "ACME_ETC_1", "sc": "ACME", "type": "ETC", "intertie": "MALIN", "direction": "import"}
    | {"limit_mw": "50", **_EXAMPLE_DATES},
)
CISOSYS = RecordKind(
    "cisosys",
    "CISOSYS point",
    "CISOSYS points",
    models.CisosysPoint,
    Layout(
        [
            SC,
            Column(
                "pse",
                cells.identifier,
                aliases="pse_code",
                about="One of the SC's purchasing-selling entity codes.",
            ),
            Column(
                "point",
                cells.one_of(records.CISOSYS_POINTS),
                aliases="cisosys_point",
                about="The system point.",
            ),
            Column(
                "use",
                cells.one_of(records.POINT_USES),
                aliases="usage source_sink",
                kept=True,
                about="Which end of a tag it may be.",
            ),
            *_DATES,
        ]
    ),
    {"sc": "ACME", "pse": "ACME01", "point": "CISOSYS.SP15", "use": "sink", **_EXAMPLE_DATES},
)
ALTERNATE = RecordKind(
    "alternate",
    "Alternate intertie",
    "alternate interties",
    models.Alternate,
    Layout(
        [
            _RESOURCE_ID,
            Column(
                "alternate_intertie",
                cells.identifier,
                aliases="alternate alt_intertie alternate_tie alt_tie",
                about="Where a dynamic or pseudo-tie resource is tagged on those dates.",
            ),
            *_DATES,
        ]
    ),
    {"resource_id": "ACME_SOLAR_DYN", "alternate_intertie": "MEAD"}
    | {"start_date": "2027-02-01", "end_date": "2027-02-14"},
)

KINDS = {kind.slug: kind for kind in (RESOURCE, CRN, CISOSYS, ALTERNATE)}


def kind_of(record: records.Record) -> RecordKind:
    return next(kind for kind in KINDS.values() if isinstance(record, kind.record))


def cells_of(record: records.Record) -> dict[str, str]:
    """A record's values as its file would spell them. ``RecordKind.parse`` reads them back."""
    return {name: _text(value) for name, value in asdict(record).items()}


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return exact.plain(value)
    return str(value)
