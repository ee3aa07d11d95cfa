"""Measured demand."""

from decimal import Decimal

from portal.files import cells
from portal.files.intervals import INTERVAL_COLUMNS, starts_of
from portal.files.tables import CellError, Column, Reader, Row
from portal.loading import table_kind
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.operations import Change, Tally
from settlements.models import Demand

_VALUES = ("demand_mwh", "contract_mwh")
_MWH = cells.number(0, 1_000_000)

COLUMNS = (
    Column("sc", cells.identifier),
    *INTERVAL_COLUMNS,
    Column("demand_mwh", _MWH),
    Column("contract_mwh", _MWH, optional=True, default=Decimal(0)),
)


def _load(reader: Reader, change: Change) -> Tally:
    scs = set(SchedulingCoordinator.objects.values_list("code", flat=True))

    def read(row: Row) -> None:
        if row["sc"] not in scs:
            raise CellError("sc", "an SC that has been loaded")
        starts = starts_of(row)
        shares = tuple(row[name] / len(starts) for name in _VALUES)
        reader.keep(row, ((start, row["sc"]) for start in starts), shares, names=_VALUES)

    reader.each(read)
    reader.finish()
    if not reader.keyed:
        return Tally()
    existing = Demand.objects.filter(interval_start__range=(min(reader.keyed)[0], max(reader.keyed)[0]))
    return change.store(existing, reader.keyed, key=["interval_start", "sc"], values=_VALUES).tally


DEMAND = table_kind("measured demand", COLUMNS, _load)
