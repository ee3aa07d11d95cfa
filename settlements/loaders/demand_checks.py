"""Check measured demand, whatever format it came in, and store it."""

from collections.abc import Iterable

from portal import exact, markettime
from portal.exact import ZERO
from portal.imports.kinds import Load
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Series, Tally
from settlements.formulas import sums
from settlements.loaders.amounts import AmountKind, AmountRecord
from settlements.models import Demand
from settlements.operations.allocations import DEMAND_PLACES

# A record's ``measure`` is one of these: all demand, or the part of it that contracts serve.
DEMAND_MWH = "demand_mwh"
CONTRACT_MWH = "contract_mwh"
MEASURES = (DEMAND_MWH, CONTRACT_MWH)


def check(load: Load, records: Iterable[AmountRecord]) -> Series:
    """Add up each interval's areas with those that are stored, and note what is still lacking."""
    demand = AmountKind(Demand, MEASURES, label_column="area", slot_text=_slot_text)
    series = demand.check(load, records)
    _note_incomplete_slots(load, series)
    return series


def store(change: Change, series: Series) -> Tally:
    """Store the demand, and mark each day that changed to be allocated again."""
    tally, changed_keys = change.overlay(Demand, series, key=Demand.KEY)
    for trade_date, _sc in changed_keys:
        change.touch(Touch.Scope.DEMAND, "", markettime.one_day(trade_date))
    return tally


def _slot_text(items: sums.Items, is_hourly: bool) -> str:
    # A contract demand of 0 is the same as none, so it is not kept.
    items = {item: mwh for item, mwh in items.items() if mwh or item.measure == DEMAND_MWH}
    if not items:
        return ""
    demand = sums.total(items, DEMAND_MWH)
    contract = sums.total(items, CONTRACT_MWH) or ZERO
    # Demand that has not come yet stays blank, which is not the same as 0.
    demand_text = "" if demand is None else exact.plain(demand, DEMAND_PLACES)
    return sums.slot_of(demand_text, exact.plain(contract, DEMAND_PLACES), items)


def _note_incomplete_slots(load: Load, series: Series) -> None:
    without_demand = partly_given = 0
    for slots in series.values():
        for slot in filter(None, slots):
            demand_text, _ = sums.totals_in(slot)
            if not demand_text:
                without_demand += 1
            if sums.lacks_five_minutes(slot):
                partly_given += 1
    if without_demand:
        load.notes.append(f"{without_demand:,} intervals have contract_mwh, and no demand_mwh yet")
    if partly_given:
        load.notes.append(
            f"{partly_given:,} intervals have only some of their three 5-minute values"
        )
