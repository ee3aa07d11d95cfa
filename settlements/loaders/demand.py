"""Measured demand."""

from decimal import Decimal

from portal import exact, markettime
from portal.exact import ZERO
from portal.files import cells, extras, units
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, Steps
from portal.masterfile.kinds import SC
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Series, Tally
from settlements.formulas import sums
from settlements.loaders.amounts import TIMING, AmountRecord, Sums
from settlements.models import Demand
from settlements.operations.allocations import DEMAND_PLACES

_MWH = cells.number(0, 1_000_000)
_MEASURES = ("demand_mwh", "contract_mwh")


def _area(cell: str, style: cells.Style) -> str:
    is_all = extras.says_total(cell) or cells.loosely(cell) == "all"
    return "" if is_all else cells.text(cells.ID_LENGTH)(cell, style).upper()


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
            _MWH,
            aliases="demand measured_demand measured_demand_mwh load_mwh load metered_demand "
            "metered_load measured_load gross_demand gross_load",
            unit=units.MWH,
            instead="contract_mwh",
            about="Measured demand over the row's period. An hour's is split evenly.",
        ),
        Column(
            "contract_mwh",
            _MWH,
            optional=True,
            default=Decimal(0),
            aliases="etc_tor_mwh etc_tor etc_tor_demand etc_tor_demand_mwh contract_demand "
            "contract etc_tor_load",
            hint="etc|^tor|contract",
            unit=units.MWH,
            about="The part of it served under existing contracts and ownership rights.",
        ),
    ],
    measures=_MEASURES,
    timing=TIMING,
    key=("sc", "area"),
)


def _read(load: Load) -> list[AmountRecord]:
    records = []

    def read(row: Row) -> None:
        assert row.period
        for measure in filter(row.states, _MEASURES):
            mwh = row.quantity(measure) or ZERO
            records.append(
                AmountRecord(
                    (row["sc"],), row.period, measure, row["area"], mwh, row.origin, row.is_gap
                )
            )

    load.reader(LAYOUT).each(read)
    return records


def _slot(items: sums.Items, is_hourly: bool) -> str:
    """Demand that has not come yet stays blank. No contract demand is the same as 0."""
    items = {item: mwh for item, mwh in items.items() if mwh or item.measure == "demand_mwh"}
    if not items:
        return ""
    demand, contract = (sums.total(items, measure) for measure in _MEASURES)
    demand_text = "" if demand is None else exact.plain(demand, DEMAND_PLACES)
    return sums.slot_of(demand_text, exact.plain(contract or ZERO, DEMAND_PLACES), items)


def _check(load: Load, records: list[AmountRecord]) -> Series:
    series = Sums(Demand, _MEASURES, "area", _slot).check(load, records)
    slots = [slot for of_day in series.values() for slot in of_day if slot]
    if waiting := sum(not sums.totals_in(slot)[0] for slot in slots):
        load.notes.append(f"{waiting:,} intervals have contract_mwh, and no demand_mwh yet")
    if partial := sum(sums.lacks_five_minutes(slot) for slot in slots):
        load.notes.append(f"{partial:,} intervals have only some of their three 5-minute values")
    return series


def _store(change: Change, series: Series) -> Tally:
    tally, changed = change.overlay(Demand, series, key=Demand.KEY)
    for trade_date, _ in changed:
        change.touch(Touch.Scope.DEMAND, "", markettime.one_day(trade_date))
    return tally


def _example(hour: str, interval: str, area: str, demand: str, contract: str) -> dict[str, str]:
    when = {"trade_date": "2026-02-02", "hour_ending": hour, "interval": interval}
    return {"sc": "ACME", **when, "area": area, "demand_mwh": demand, "contract_mwh": contract}


DEMAND = FileKind(
    "demand",
    "measured demand",
    Steps(_read, _check, _store),
    LAYOUT,
    stores="demand",
    about="Deviation charges are paid out in proportion to this demand, less its contract part.",
    example=[
        _example("7", "", "", "412.5", "0"),
        _example("8", "1", "DLAP_PGAE", "64.2", "10"),
        _example("8", "1", "DLAP_SCE", "41.8", "0"),
    ],
)
