"""Other spellings of the traits that desks' tables have. Each is synthetic."""

from datetime import date, datetime

import pytest

from tests import cast
from tests.cast import IMPORT, awarded, billed, load, measured, xlsx

AUTUMN = date(2026, 11, 1)
AWARD = f"ACME,{IMPORT},economic_block"
BILL = f"ACME,{IMPORT},2026-07-15"

# Each holds a day-ahead award of 100 MW in HE7 of July 15, and nothing else.
AWARDS_OF_HE7 = {
    "hour beginning": ("Date,HB,DA", "7/15/2026,6,100"),
    "start and end": ("Date,From,To,DA", "7/15/2026,06:00,07:00,100"),
    "a start alone": ("Timestamp,DA", "2026-07-15 06:00,100"),
    "an end alone": ("Interval Ending,DA", "2026-07-15 07:00,100"),
    "a zone in the header": ("Start (UTC),End (UTC),DA", "2026-07-15 13:00,2026-07-15 14:00,100"),
    "a zone in a column": ("Start,TZ,DA", "2026-07-15 07:00,MDT,100"),
    "kilowatts": ("Date,HE,DA (kW)", "7/15/2026,7,100000"),
    "a column of units": ("Date,HE,DA,UOM", "7/15/2026,7,100000,kW"),
    "long format": ("Date,HE,Market Run,MW", "7/15/2026,7,IFM,100"),
    "a price beside it": ("Date,HE,DA Award,DA Price", "7/15/2026,7,100,45.50"),
    "markets and hours across": ("Date,DA HE6,DA HE7", "7/15/2026,,100"),
}


@pytest.mark.parametrize(("header", "row"), AWARDS_OF_HE7.values(), ids=list(AWARDS_OF_HE7))
def test_ways_to_write_an_award(market, header, row):
    load(f"SC,Resource,Bid Type,{header}\n{AWARD},{row}\n")
    assert (awarded("da_mw"), awarded("hasp_mw")) == ({7: 100}, {})


def test_a_cleared_row_is_not_added_to_its_parts(market):
    rows = [f"{AWARD},7/15/2026,7,{part}" for part in ("Self,30", "Market,70", "Cleared,100")]
    load("\n".join(["SC,Resource,Bid Type,Date,HE,Type,DA", *rows]))
    assert awarded("da_mw") == {7: 100}


def test_a_sheets_name_gives_its_market(market):
    header, row = ["SC", "Resource", "Bid Type", "Date", "HE", "MW"], [*AWARD.split(","), "7/15/26"]
    load(xlsx(DA=[header, [*row, 7, 100]], HASP=[header, [*row, 7, 120]]))
    assert (awarded("da_mw"), awarded("hasp_mw")) == ({7: 100}, {7: 120})


@pytest.mark.parametrize("second", ["2*", "2X", "02X", "2b", "HE2*", "25"])
def test_spellings_of_the_repeated_hour(market, second):
    load(f"sc,date,he,demand\nACME,2026-11-01,2,4\nACME,2026-11-01,{second},8\n")
    assert measured(AUTUMN) == {2: 1, 25: 2}


def test_an_unmarked_repeat_is_told_how_to_mark_it(market):
    reasons = cast.refusal("sc,date,he,demand\nACME,2026-11-01,2,4\nACME,2026-11-01,2,8\n")
    assert "write it as 25 or 2*" in reasons


def test_excel_times_a_millisecond_off_are_that_minute(market):
    start, stop = map(
        datetime.fromisoformat, ["2026-07-15 05:59:59.999", "2026-07-15 07:00:00.001"]
    )
    load(xlsx(Demand=[["sc", "start", "end", "demand"], ["ACME", start, stop, 40]]))
    assert measured() == {7: 10}


@pytest.mark.parametrize(
    ("title", "each_interval"),
    [("All values in kWh", 1), ("Demand (GWh)", 1_000_000), ("Meter rated 500 kW", 1_000)],
)
def test_a_title_may_give_the_unit(market, title, each_interval):
    content = f"{title},,,\nsc,date,he,demand\nACME,7/15/2026,7,4000\n"
    if "GWh" in title:
        assert "expected a number from 0 to 1,000,000" in cast.refusal(content)
    else:
        load(content)
        assert measured() == {7: each_interval}


@pytest.mark.parametrize(("title", "hour"), [("Times are in UTC", 7), ("Printed 10:00 UTC", 14)])
def test_a_title_may_give_the_zone(market, title, hour):
    load(f"{title},,\nsc,start,demand\nACME,2026-07-15 13:00,4\n")
    assert measured() == {hour: 1}


def test_rows_that_differ_only_in_an_unread_column_get_a_warning(market):
    content = "sc,date,he,Meter,demand\nACME,7/15/2026,7,M1,4\nACME,7/15/2026,7,M2,4\n"
    assert "differ in the column Meter, which is not read" in cast.notes(content)
    assert measured() == {7: 1}
    assert "column Meter" in cast.refusal(content.replace("M2,4", "M2,8"))
    load(content, columns={"Meter": "area"})
    assert measured() == {7: 2}


def test_sheets_with_the_same_keys_get_a_warning(market):
    rows = [["sc", "date", "he", "demand"], ["ACME", "7/15/2026", 7, 4]]
    assert "not added up" in cast.notes(xlsx(North=rows, South=rows))


def test_a_total_of_areas_is_not_counted_again(market):
    rows = [f"ACME,7/15/2026,7,{area}" for area in ("DLAP_A,4", "DLAP_B,8", "Total,12")]
    load("\n".join(["sc,date,he,LAP,demand", *rows]))
    assert measured() == {7: 3}


def test_contract_demand_may_come_first(market):
    assert "no demand_mwh yet" in cast.notes("sc,date,type,HE7\nACME,7/15/2026,ETC/TOR,4\n")
    assert measured() == {}
    load("sc,date,he,demand\nACME,7/15/2026,7,40\n")
    assert (measured(), measured(under_contract=True)) == ({7: 10}, {7: 1})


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


def test_a_file_of_no_kind_is_told_the_nearest(market):
    reasons = cast.refusal(f"Resource,Bid Type,DA,Comment\n{IMPORT},economic_block,5,x\n")
    assert "The nearest is awards, for which it lacks: sc, trade_date, hour_ending" in reasons
