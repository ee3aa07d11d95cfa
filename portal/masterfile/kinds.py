"""The four kinds of Master File record, each with its table and its file columns."""

from dataclasses import dataclass, fields
from typing import Any

from portal.files import cells
from portal.files.tables import Column
from portal.masterfile import models, records


@dataclass(frozen=True)
class Kind:
    slug: str
    title: str
    model: type[Any]
    columns: tuple[Column, ...]

    @property
    def record(self) -> type[records.Record]:
        record: type[records.Record] = self.model.RECORD
        return record

    @property
    def field_names(self) -> list[str]:
        return [field.name for field in fields(self.record)]


SC = Column("sc", cells.identifier)
_RESOURCE_ID = Column("resource_id", cells.identifier)
_INTERTIE = Column("intertie", cells.identifier)
_DIRECTION = Column("direction", cells.one_of(records.Direction))
_DATES = (Column("start_date", cells.day), Column("end_date", cells.day, optional=True))

RESOURCE = Kind(
    "resource",
    "Resource ID",
    models.Resource,
    (
        _RESOURCE_ID,
        SC,
        _INTERTIE,
        _DIRECTION,
        Column("kind", cells.one_of(records.ResourceKind)),
        *_DATES,
    ),
)
CRN = Kind(
    "crn",
    "CRN",
    models.Crn,
    (
        Column("crn", cells.identifier),
        SC,
        Column("type", cells.one_of(records.CRN_TYPES)),
        _INTERTIE,
        _DIRECTION,
        Column("limit_mw", cells.megawatts),
        *_DATES,
    ),
)
CISOSYS = Kind(
    "cisosys",
    "CISOSYS point",
    models.CisosysPoint,
    (
        SC,
        Column("pse", cells.identifier),
        Column("point", cells.one_of(records.CISOSYS_POINTS)),
        Column("use", cells.one_of(records.POINT_USES)),
        *_DATES,
    ),
)
ALTERNATE = Kind(
    "alternate",
    "Alternate intertie",
    models.Alternate,
    (_RESOURCE_ID, Column("alternate_intertie", cells.identifier), *_DATES),
)

KINDS = {kind.slug: kind for kind in (RESOURCE, CRN, CISOSYS, ALTERNATE)}
