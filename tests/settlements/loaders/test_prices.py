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
from tests import cast
from tests.cast import export, load, zipped
from tests.helpers.prices import OASIS, ROW, stored

COMPONENT = ROW.replace("LMP,LMP_PRC,-12.50", "MCC,LMP_CONG_PRC,3")
MARKETS = {"RTM": "RTD", "RTPD": "FMM", "DAY_AHEAD_HOURLY": "DAM"}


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
