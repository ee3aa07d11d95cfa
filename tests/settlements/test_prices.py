import csv
import io
import re
import zipfile
from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal

import pytest

from portal.files.errors import FileError
from settlements.models import Price
from settlements.queries.prices import lmps
from tests import cast
from tests.cast import award, export, load, zipped

OASIS = "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PRC\n"
ROW = "2026-07-15T16:00:00-00:00,A NODE,RTPD,LMP,LMP_PRC,-12.50\n"
COMPONENT = ROW.replace("LMP,LMP_PRC,-12.50", "MCC,LMP_CONG_PRC,3")
PARTS = "LMP,Energy,Congestion,Loss,GHG\n"
SPAN = "2026-07-15 09:00:00-07:00,2026-07-15 09:15:00-07:00"
HASP = f"Interval Start,Interval End,Location,{PARTS}{SPAN},N,41.5,40,1,0.5,\n"
MARKETS = {"RTM": "RTD", "RTPD": "FMM", "DAY_AHEAD_HOURLY": "DAM"}


def stored():
    return {
        (p.node, p.market, start): lmp for p in Price.objects.current() for start, lmp in lmps(p)
    }


@pytest.mark.parametrize(
    "content",
    [
        OASIS + COMPONENT + ROW + ROW + "No records found for report.\n",
        OASIS + "No records found for report.,,,,,\n" + ROW,
        zipped(**{"a_LMP.csv": OASIS + ROW, "a_MCC.csv": OASIS + COMPONENT, "b.csv": OASIS}),
        "interval_start_utc,market,location,lmp,energy\n2026-07-15 16:00:00,REAL_TIME_15_MIN,A NODE,-12.5,1\n",
        "Time,Interval Start,Market,Location,LMP\nx,2026-07-15 09:00:00-07:00,REAL_TIME_15_MIN,A NODE,-12.5\n",
        "Node;Market;Interval Start;Price\nA\xa0NODE;FMM;7/15/2026 9:00;($12,50)\n",
        "node,market,opr_dt,opr_hr,opr_interval,lmp\nA NODE,FMM,2026-07-15,10,1,-12.5\n",
    ],
    ids=[
        "components",
        "placeholder",
        "members",
        "gridstatus snake",
        "gridstatus",
        "spreadsheet",
        "by hour",
    ],
)
def test_every_layout_gives_the_same_price(db, content):
    load(content)
    assert stored() == {("A NODE", "FMM", cast.at("9")): Decimal("-12.5")}
    assert export("prices")[0] == {
        "node": "A NODE",
        "market": "FMM",
        "interval_start": "2026-07-15T16:00:00Z",
        "lmp": "-12.5",
        "tie": "",
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OASIS + COMPONENT, "no LMP rows"),
        (OASIS + ROW.replace(",LMP,", ",<b>LMP</b>,"), "row 2, column LMP_TYPE"),
        (OASIS + "No records found for report.\n", "no LMP rows"),
        (
            "<html><body><p>CAISO Acceptable Use Policy Violation.</p></body></html>",
            "Acceptable Use Policy Violation",
        ),
        ("<!DOCTYPE html><html><br></html>", "a web page"),
        (
            "INTERVALSTARTTIME_GMT,MARKET_RUN_ID,XML_DATA_ITEM,MW\n2026-07-15T16:00:00Z,DAM,SYS_FCST_DA_MW,9\n",
            r"another OASIS report \(SYS_FCST_DA_MW\)",
        ),
        (
            OASIS + ROW + ROW.replace("12.50", "13"),
            "row 3, column PRC: found '-13'; expected the same value as row 2",
        ),
        (OASIS + ROW.replace("-12.50", ""), "row 2, column PRC: it is blank"),
        (OASIS + ROW.replace("16:00:00", "16:05:00"), "start of a 15-minute FMM interval"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_no_price_file_is_refused_as_what_it_is(db, content, message):
    with pytest.raises(FileError, match=message):
        load(content)


def test_a_price_for_the_tie_outranks_its_nodes_and_hasp_stands_in_for_nothing(market):
    by_tie = [
        row | {"tie": tie}
        for tie, lmp in (("CRAG", 100), ("OTHER", 1))
        for row in cast.prices(rtd=lmp, fmm=None, dam=None)
    ]
    hasp = [row | {"market": "HASP"} for row in cast.prices(rtd=None, dam=None)]
    load(cast.prices(fmm=None) + by_tie + hasp, [award(da_mw=100)])
    cast.settle()
    line = export("charges")[0]
    assert (line["deviation_amount"], line["fmm_amount"], line["waits_for"]) == (
        "1250.00",
        "",
        "the FMM price",
    )


def read_plainly(path):
    """A real download, read with the standard library alone."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            texts = [archive.read(name).decode() for name in archive.namelist()]
    else:
        texts = [path.read_text()]
    for text in texts:
        if text.startswith("<"):
            market = re.search(r"<MKT_TYPE>(\w+)", text)[1]
            records = (
                defaultdict(str, re.findall(r"<(\w+)>([^<]*)</", part))
                for part in text.split("<REPORT_DATA>")[1:]
            )
            rows = [
                (r["RESOURCE_NAME"], market, r["INTERVAL_START_GMT"], r["VALUE"])
                for r in records
                if r["DATA_ITEM"] == "LMP_PRC"
            ]
        elif text.startswith("Time"):
            rows = [
                (r["Location"], r["Market"], r["Interval Start"], r["LMP"])
                for r in csv.DictReader(io.StringIO(text))
            ]
        else:
            rows = [
                (
                    r["NODE"],
                    r["MARKET_RUN_ID"],
                    r["INTERVALSTARTTIME_GMT"],
                    r.get("PRC") or r.get("VALUE") or r["MW"],
                )
                for r in csv.DictReader(io.StringIO(text))
                if r["LMP_TYPE"] == "LMP"
            ]
        for node, market, start, lmp in rows:
            yield (
                (node, MARKETS.get(market, market), datetime.fromisoformat(start)),
                round(Decimal(lmp), 9),
            )


def test_every_real_download_loads_with_its_own_values(db, shared):
    refusals = {
        "ene_slrs_dam_20160519_xml.zip": "the OASIS report ENE_SLRS",
        "transcribed_error_1000.xml": "OASIS error 1000.*No data returned",
    }
    files = [
        path
        for path in sorted((shared / "oasis").iterdir())
        if path.suffix in {".csv", ".xml", ".zip"}
    ]
    assert len(files) > len(refusals)
    for path in files:
        if path.name in refusals:
            with pytest.raises(FileError, match=refusals[path.name]):
                load(path.read_bytes())
        else:
            Price.objects.all().delete()
            load(path.read_bytes())
            assert stored() == dict(read_plainly(path)), path.name


def test_hours_across_a_25_hour_day(db):
    load("node,market,date,HE01,HE02,HE03,HE25\nN,DAM,11/1/2026,1,2,3,25\n")
    assert [row["lmp"] for row in export("prices", date(2026, 11, 1))] == ["1", "2", "25", "3"]


def test_the_gmt_time_outranks_the_trade_date_and_hour(db):
    load(f"OPR_DT,OPR_HR,OPR_INTERVAL,{OASIS}2026-07-14,1,1,{ROW}")
    assert list(stored()) == [("A NODE", "FMM", cast.at("9"))]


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
