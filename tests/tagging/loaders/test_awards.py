"""The ways in which desks write an award. Each table is synthetic."""

import pytest

from tests.cast import IMPORT, awarded, load, xlsx

AWARD = f"ACME,{IMPORT},economic_block"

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
