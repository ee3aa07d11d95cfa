"""Check billed amounts, whatever format they came in, and store them."""

from collections.abc import Iterable

from portal import exact
from portal.exact import ZERO
from portal.imports.kinds import Load
from portal.revisions.operations import Change, Series, Tally
from settlements.formulas import sums
from settlements.loaders.amounts import AmountKind, AmountRecord
from settlements.models import Bill

BILLED_AMOUNT = "billed_amount"  # This is the ``measure`` of a bill's records.


def check(load: Load, records: Iterable[AmountRecord]) -> Series:
    """Add up each interval's charge codes with those that are stored."""
    bills = AmountKind(Bill, (BILLED_AMOUNT,), label_column="charge_code", slot_text=_slot_text)
    return bills.check(load, records)


def store(change: Change, series: Series) -> Tally:
    """Bills are only compared with statements, so they make no day due to be settled again."""
    tally, _ = change.overlay(Bill, series, key=Bill.KEY)
    return tally


def _slot_text(items: sums.Items, is_hourly: bool) -> str:
    dollars = exact.plain(sums.total(items, BILLED_AMOUNT) or ZERO)
    return sums.slot_of(dollars, sums.HOURLY if is_hourly else "", items)
