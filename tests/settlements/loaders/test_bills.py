import pytest

from tests.cast import IMPORT, billed, load

BILL = f"ACME,{IMPORT},2026-07-15"


# Each bills $30 in every interval of HE7.
BILLS = {
    "hours across": ("Measure,HE7", ["Amount,120"]),
    "both deviation codes": ("HE,CC,Amount", ["7,6456,100", "7,CC 6455,20", "7,6011,-9000"]),
    "names of charges": (
        "HE,Charge Name,Amount",
        ["7,Intertie Deviation Settlement,120", "7,Day Ahead Energy,-9000"],
    ),
    "a recalculation": ("HE,Previous Amount,Current Amount,Net Amount", ["7,100,120,20"]),
    "sub-intervals": (
        "HE,Interval,Sub Interval,Amount",
        [f"7,{interval},{third},10" for interval in (1, 2, 3, 4) for third in (1, 2, 3)],
    ),
    "minutes ending": ("HE,Minute,Amount", [f"7,{minute},10" for minute in range(5, 61, 5)]),
}


@pytest.mark.parametrize(("header", "rows"), BILLS.values(), ids=list(BILLS))
def test_ways_to_write_a_bill(market, header, rows):
    load("\n".join([f"SC,Resource,Date,{header}", *(f"{BILL},{row}" for row in rows)]))
    assert billed() == {7: 30}
