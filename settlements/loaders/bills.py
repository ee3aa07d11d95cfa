"""Read a table of the amounts that CAISO billed. ``bill_checks`` then checks and stores them."""

import re
from dataclasses import replace

from portal import exact
from portal.files import cells, units
from portal.files.errors import OtherRowError
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, Steps, anyone
from portal.masterfile.kinds import SC
from settlements.loaders import bill_checks
from settlements.loaders.amounts import TIMING, AmountRecord
from settlements.loaders.bill_checks import BILLED_AMOUNT
from tagging.loaders.awards import MARKET_ID

# CAISO numbers each kind of charge. These are the under/over delivery and the decline charges.
DEVIATION_CODES = ("6456", "6455")
_NAME_PATTERNS = {
    "6456": "intertiedeviation|underoverdelivery|^deviationcharge",
    "6455": "decline",
}
# This matches 6456, CC6456 and "Charge Code 6456 - Intertie Deviation".
_CODE = re.compile(r"(?i)(?:cc|charge code)?[ _#-]*(?P<code>\d{3,5})(?![\d,])", re.ASCII)
_SEVERAL_WORDS = re.compile(r"(?i)[a-z][ _][a-z]")


def _charge_code(cell: str, style: cells.Style) -> str:
    """Parse a deviation charge's code. A bill holds many other charges, which are passed over."""
    match = _CODE.match(cell)
    if match is None:
        return _code_of_name(cell)
    code = match["code"]
    if code not in DEVIATION_CODES:
        raise OtherRowError(
            f"passed over the lines of charge code {code}, which is no deviation charge"
        )
    return code


def _code_of_name(name: str) -> str:
    """Some bills give each charge's name, and not its code."""
    if not _SEVERAL_WORDS.search(name):
        raise ValueError("a charge code such as 6456")
    # What is collected is paid out again under a name that ends in "Allocation".
    is_allocation = "alloc" in name.lower()
    for code, pattern in _NAME_PATTERNS.items():
        if re.search(pattern, cells.loosely(name)) and not is_allocation:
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
            BILLED_AMOUNT,
            cells.number(-(10**9), 10**9),
            # On a recalculated bill, the net amount is only the change, so it is trusted least.
            aliases="billed amount_billed settlement_amount invoice_amount amount charge_amount "
            "current_amount amt net_amount",
            unit=units.DOLLARS,
            about="Dollars for the row's period. Positive is owed by the SC.",
        ),
    ],
    measures=(BILLED_AMOUNT,),
    timing=replace(TIMING, is_sparse=True),
    key=("sc", "market_id", "charge_code"),
)


def read(load: Load) -> list[AmountRecord]:
    records: list[AmountRecord] = []
    load.reader(LAYOUT).each(lambda row: records.append(_record(row)))
    return records


def _record(row: Row) -> AmountRecord:
    assert row.period
    return AmountRecord(
        sc=row["sc"],
        market_id=row["market_id"],
        period=row.period,
        measure=BILLED_AMOUNT,
        label=row["charge_code"],
        amount=exact.fraction(row[BILLED_AMOUNT]),
        origin=row.origin,
    )


def _example(hour: str, interval: str, amount: str) -> dict[str, str]:
    when = {"trade_date": "2026-02-02", "hour_ending": hour, "interval": interval}
    line = {"charge_code": "6456", BILLED_AMOUNT: amount}
    return {"sc": "ACME", "market_id": "ACME_MALIN_I_01", **when, **line}


BILLS = FileKind(
    "bills",
    "billed amounts",
    Steps(read, bill_checks.check, bill_checks.store),
    LAYOUT,
    stores="bills",
    open_to=anyone,
    about="What CAISO billed, by the hour, 15 minutes or 5 minutes, to compare with statements.",
    example=[_example("7", "1", "1375.00"), _example("8", "", "490.20")],
)
