"""Measured demand."""

from decimal import Decimal

from portal import exact, markettime
from portal.files import cells
from portal.files.errors import CellError
from portal.files.intervals import INTERVAL_COLUMNS, SeriesBuilder, slots_of
from portal.files.layouts import Column, Layout
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load
from portal.masterfile.kinds import SC
from portal.revisions.models import Touch
from portal.revisions.operations import Tally
from settlements.models import Demand
from settlements.operations.allocations import DEMAND_PLACES

_MWH = cells.number(0, 1_000_000)

LAYOUT = Layout(
    [
        SC,
        *INTERVAL_COLUMNS,
        Column("demand_mwh", _MWH, aliases="demand measured_demand measured_demand_mwh load_mwh"),
        Column(
            "contract_mwh",
            _MWH,
            optional=True,
            default=Decimal(0),
            aliases="etc_tor_mwh etc_tor etc_tor_demand etc_tor_demand_mwh contract_demand",
            hint="etc|^tor|contract",
        ),
    ],
    measures=("demand_mwh", "contract_mwh"),
)


def _load(load: Load) -> Tally:
    reader, builder, scs = load.reader(LAYOUT), SeriesBuilder(LAYOUT.measures), load.scs()

    def read(row: Row) -> None:
        if row["sc"] not in scs:
            raise CellError("sc", load.expected_sc())
        shares = (row[name] / len(slots_of(row)) for name in LAYOUT.measures)
        builder.put_row(row, (row["sc"],), "\t".join(exact.plain(s, DEMAND_PLACES) for s in shares))

    reader.each(read)
    reader.finish()
    tally, changed = load.change.overlay(Demand, builder.series, key=Demand.KEY)
    for trade_date, _ in changed:
        load.change.touch(Touch.Scope.DEMAND, "", markettime.one_day(trade_date))
    return tally


DEMAND = FileKind(
    "demand",
    "measured demand",
    _load,
    LAYOUT,
    example=[
        {"sc": "ACME", "trade_date": "2027-02-01", "hour_ending": "7", "interval": ""}
        | {"demand_mwh": "412.5", "contract_mwh": "0"}
    ],
)
