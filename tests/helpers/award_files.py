"""One small table of awards, which the tests of the file readers spell in many ways."""

from datetime import date

from tagging.models import Award
from tests.cast import IMPORT

HEADER = "sc,market_id,trade_date,hour_ending,bid_option,da_mw,hasp_mw"
CLEAN = f"{HEADER}\nACME,{IMPORT},2026-07-05,7,self_block,1250.5,80\nACME,{IMPORT},2026-07-05,8,self_block,,12.25\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]

# The same table as a workbook holds it, with a date, a formula and a date's serial number.
TYPED = [
    ROWS[0],
    ["ACME", IMPORT, date(2026, 7, 5), 7, "self_block", 1250.5, ("=40*2", 80)],
    ["ACME", IMPORT, 46208, 8, "self_block", None, 12.25],
]


def stored_awards():
    return {
        (row.trade_date, slot): (terms.da_mw, terms.hasp_mw)
        for row in Award.objects.current()
        for slot, terms in enumerate(row.value.terms)
        if terms
    }
