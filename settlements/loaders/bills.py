"""The amounts that CAISO billed."""

import re
from dataclasses import replace

from portal import exact
from portal.exact import ZERO
from portal.files import cells, units
from portal.files.errors import OtherRowError
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, Steps, anyone
from portal.masterfile.kinds import SC
from portal.revisions.operations import Change, Series, Tally
from settlements.formulas import sums
from settlements.loaders.amounts import TIMING, AmountRecord, Sums
from settlements.models import Bill
from tagging.loaders.awards import MARKET_ID

DEVIATION_CODES = ("6456", "6455")  # The under/over delivery charge, and the decline charge.
_NAMES = {"6456": "intertiedeviation|underoverdelivery|^deviationcharge", "6455": "decline"}
_AMOUNT = "billed_amount"


def _charge_code(cell: str, style: cells.Style) -> str:
    match = re.match(r"(?i)(?:cc|charge code)?[ _#-]*(\d{3,5})(?![\d,])", cell, re.ASCII)
    if match is None:
        return _code_of_name(cell)
    if match[1] not in DEVIATION_CODES:
        raise OtherRowError(
            f"passed over the lines of charge code {match[1]}, which is no deviation charge"
        )
    return match[1]


def _code_of_name(name: str) -> str:
    """Some bills give each charge's name, and not its code."""
    if not re.search(r"(?i)[a-z][ _][a-z]", name):
        raise ValueError("a charge code such as 6456")
    for code, pattern in _NAMES.items():
        # What is collected is paid out again under a name that ends in "Allocation".
        if re.search(pattern, cells.loosely(name)) and "alloc" not in name.lower():
            return code
    raise OtherRowError(f"passed over the lines of {name[:60]!r}, which is no deviation charge")


LAYOUT = Layout(
    [
        SC,
        MARKET_ID,
        *period_columns(by_five_minutes=True),
        Column(
            "charge_code",
            _charge_code,
            optional=True,
            default="",
            aliases="cc charge_code_id charge_code_number charge_id charge_number charge_no "
            "chg_code chrg_code cc_id charge_name charge_code_name charge_description",
            hint="chargecode$",
            told_by=r"(cc|chargecode)?[1-9]\d{3}([a-z].*)?",
            about="6456, 6455 or blank. Lines of other codes are passed over.",
        ),
        Column(
            _AMOUNT,
            cells.number(-(10**9), 10**9),
            # On a recalculated bill, the net amount is only the change, so it is trusted least.
            aliases="billed amount_billed settlement_amount invoice_amount amount charge_amount "
            "current_amount amt net_amount",
            unit=units.DOLLARS,
            about="Dollars for the row's period. Positive is owed by the SC.",
        ),
    ],
    measures=(_AMOUNT,),
    timing=replace(TIMING, is_sparse=True),
    key=("sc", "market_id", "charge_code"),
)


def _read(load: Load) -> list[AmountRecord]:
    records = []

    def read(row: Row) -> None:
        assert row.period
        owner, dollars = (row["sc"], row["market_id"]), exact.fraction(row[_AMOUNT])
        records.append(
            AmountRecord(owner, row.period, _AMOUNT, row["charge_code"], dollars, row.origin)
        )

    load.reader(LAYOUT).each(read)
    return records


def _slot(items: sums.Items, is_hourly: bool) -> str:
    dollars = exact.plain(sums.total(items, _AMOUNT) or ZERO)
    return sums.slot_of(dollars, sums.HOURLY if is_hourly else "", items)


def _store(change: Change, series: Series) -> Tally:
    tally, _ = change.overlay(Bill, series, key=Bill.KEY)
    return tally


def _example(hour: str, interval: str, amount: str) -> dict[str, str]:
    when = {"trade_date": "2026-02-02", "hour_ending": hour, "interval": interval}
    line = {"charge_code": "6456", _AMOUNT: amount}
    return {"sc": "ACME", "market_id": "ACME_MALIN_I_01", **when, **line}


BILLS = FileKind(
    "bills",
    "billed amounts",
    Steps(_read, Sums(Bill, (_AMOUNT,), "charge_code", _slot).check, _store),
    LAYOUT,
    stores="bills",
    open_to=anyone,
    about="What CAISO billed, by the hour, 15 minutes or 5 minutes, to compare with statements.",
    example=[_example("7", "1", "1375.00"), _example("8", "", "490.20")],
)
