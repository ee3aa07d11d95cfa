"""Read a table of measured demand. ``demand_checks`` then checks and stores it.

Demand is the energy that an SC's customers used. What CAISO collects in deviation charges is paid
out to the SCs in proportion to it.
"""

from collections.abc import Iterator
from decimal import Decimal

from portal.exact import ZERO
from portal.files import cells, extras, units
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, Steps
from portal.masterfile.kinds import SC
from settlements.loaders import demand_checks
from settlements.loaders.amounts import TIMING, AmountRecord
from settlements.loaders.demand_checks import MEASURES

_megawatt_hours = cells.number(0, 1_000_000)
_area_name = cells.text(cells.ID_LENGTH)


def _area(cell: str, style: cells.Style) -> str:
    """Parse an area's name. "Total" and "All" mean the whole SC, as a blank does."""
    if extras.says_total(cell) or cells.loosely(cell) == "all":
        return ""
    return str(_area_name(cell, style)).upper()


LAYOUT = Layout(
    [
        SC,
        *period_columns(by_five_minutes=True),
        Column(
            "area",
            _area,
            optional=True,
            default="",
            aliases="lap dlap lap_id lap_name load_aggregation_point load_area load_zone zone "
            "tac tac_area region location apnode area_name",
            told_by="[dsce]?lap[a-z0-9]+",
            about="A load aggregation point or the like. Areas add up. Blank is the SC's total.",
        ),
        Column(
            "demand_mwh",
            _megawatt_hours,
            aliases="demand measured_demand measured_demand_mwh load_mwh load metered_demand "
            "metered_load measured_load gross_demand gross_load",
            unit=units.MWH,
            instead="contract_mwh",
            about="Measured demand over the row's period. An hour's is split evenly.",
        ),
        Column(
            "contract_mwh",
            _megawatt_hours,
            optional=True,
            default=Decimal(0),
            aliases="etc_tor_mwh etc_tor etc_tor_demand etc_tor_demand_mwh contract_demand "
            "contract etc_tor_load",
            hint="etc|^tor|contract",
            unit=units.MWH,
            about="The part of it served under existing contracts and ownership rights.",
        ),
    ],
    measures=MEASURES,
    timing=TIMING,
    key=("sc", "area"),
)


def read(load: Load) -> list[AmountRecord]:
    records: list[AmountRecord] = []
    load.reader(LAYOUT).each(lambda row: records.extend(_records(row)))
    return records


def _records(row: Row) -> Iterator[AmountRecord]:
    """Yield a record for each measure that the row has. A blank is 0 MWh."""
    assert row.period
    for measure in row.stated_among(MEASURES):
        yield AmountRecord(
            sc=row["sc"],
            period=row.period,
            measure=measure,
            label=row["area"],
            amount=row.quantity(measure) or ZERO,
            origin=row.origin,
            is_gap=row.is_gap,
        )


def _example(hour: str, interval: str, area: str, demand: str, contract: str) -> dict[str, str]:
    when = {"trade_date": "2026-02-02", "hour_ending": hour, "interval": interval}
    return {"sc": "ACME", **when, "area": area, "demand_mwh": demand, "contract_mwh": contract}


DEMAND = FileKind(
    "demand",
    "measured demand",
    Steps(read, demand_checks.check, demand_checks.store),
    LAYOUT,
    stores="demand",
    about="Deviation charges are paid out in proportion to this demand, less its contract part.",
    example=[
        _example("7", "", "", "412.5", "0"),
        _example("8", "1", "DLAP_PGAE", "64.2", "10"),
        _example("8", "1", "DLAP_SCE", "41.8", "0"),
    ],
)
