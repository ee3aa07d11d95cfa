import csv
import io
from decimal import Decimal

import pytest

from portal.files.errors import FileError
from tests import cast
from tests.cast import export, load, zipped
from tests.helpers.prices import OASIS, ROW, stored

PARTS = "LMP,Energy,Congestion,Loss,GHG\n"
SPAN = "2026-07-15 09:00:00-07:00,2026-07-15 09:15:00-07:00"
HASP = f"Interval Start,Interval End,Location,{PARTS}{SPAN},N,41.5,40,1,0.5,\n"


@pytest.mark.parametrize(
    "content",
    [
        HASP,
        "," + HASP.replace("\n2026", "\n0,2026"),
        "interval_start_local,interval_start_utc,interval_end_local,interval_end_utc,location,"
        + PARTS.lower()
        + "2026-07-15T09:00:00-07:00,2026-07-15 16:00:00,2026-07-15T09:15:00-07:00,2026-07-15 16:15:00,N,41.5,40,1,0.5,0\n",
        cast.xlsx(Sheet1=list(csv.reader(io.StringIO(HASP)))),
    ],
    ids=["plain", "with pandas's index", "snake", "workbook"],
)
def test_gridstatus_hasp_has_no_market_column(db, content):
    assert "read as HASP prices" in load(content).notes[0]
    assert stored() == {("N", "HASP", cast.at("9")): Decimal("41.5")}


def test_gridstatus_hasp_beside_another_market(db):
    load(zipped(**{"a.csv": HASP, "b.csv": OASIS + ROW}))
    assert {key[:2] for key in stored()} == {("N", "HASP"), ("A NODE", "FMM")}


def test_the_senders_market_outranks_the_look_of_hasp(db):
    assert not load(HASP, values={"market": "FMM"}).notes
    assert list(stored()) == [("N", "FMM", cast.at("9"))]


@pytest.mark.parametrize(
    "content",
    [
        HASP.replace("09:15", "09:05"),
        HASP.replace("09:15", "10:00"),
        HASP.replace("GHG", "Location Type"),
        f"Interval Start,Interval End,Location,Price\n{SPAN},A NOMOGRAM,9\n",
    ],
    ids=["5 minutes", "hourly", "get_lmp's columns", "shadow prices"],
)
def test_no_other_table_is_taken_for_hasp(db, content):
    with pytest.raises(FileError, match="column market: it is missing"):
        load(content)


@pytest.mark.parametrize(
    ("label", "run", "market"),
    [
        ("REAL_TIME_5_MIN", "RTD", "RTD"),
        ("REAL_TIME_15_MIN", "RTPD", "FMM"),
        ("DAY_AHEAD_HOURLY", "DAM", "DAM"),
    ],
)
def test_gridstatus_by_node_and_by_tie(db, label, run, market):
    for content in (
        f"Time,Interval Start,Interval End,Market,Location,Location Type,{PARTS}x,{SPAN},{label},N,Node,1,1,0,0,0\n",
        f"Interval Start,Interval End,Location,Market,Node,Tie,{PARTS}{SPAN},N CRAG,{run},N,CRAG,2,2,0,0,0\n",
    ):
        assert not load(content).notes
    assert {(p["node"], p["market"], p["tie"], p["lmp"]) for p in export("prices")} == {
        ("N", market, "", "1"),
        ("N", market, "CRAG", "2"),
    }
