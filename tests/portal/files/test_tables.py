"""Files as people save them give the result of a clean one, or a message that names the cause."""

from datetime import date

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.files import cells, times
from portal.files.errors import FileError
from portal.revisions.models import Revision
from tests import cast
from tests.cast import IMPORT, load, xlsx, zipped
from tests.helpers.award_files import CLEAN, HEADER, ROWS, TYPED, stored_awards

SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
WIDE = f"""SC,Resource,Date,Bid Type,Measure,HE06,HE07,HE08,Total
ACME,{IMPORT},7/5/2026,Self Block,DA MW,,1250.5,,1250.5
ACME,{IMPORT},7/5/2026,Self Block,HASP,,80,12.25,92.25
Total,,,,,,1330.5,12.25,1342.75
"""
VARIANTS = {
    "clean": CLEAN,
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252 title": f"Awards \u2013 Juillet\n\n{CLEAN}".encode("cp1252"),
    "decimal commas": SEMICOLONS,
    "grouped with points": SEMICOLONS.replace("1250", "1.250"),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "empty and total rows": f"{CLEAN}\n,,,,,,\nTotal,,,,,1250.5,92.25\n",
    "loose headers": CLEAN.replace(
        HEADER, " SC ID ,Resource ID,TradeDate,HE,Bid Option,DA (MW),HASP MW"
    ),
    "columns reversed": "\n".join(",".join(reversed(row)) for row in ROWS),
    "US dates": CLEAN.replace("2026-07-05", "7/5/2026"),
    "short US dates": CLEAN.replace("2026-07-05", "07/05/26"),
    "dates at midnight": CLEAN.replace("2026-07-05", "7/5/2026 12:00:00 AM"),
    "hours spelled out": CLEAN.replace(",7,", ",HE07,").replace(",8,", ",08,"),
    "padded cells": CLEAN.replace(",", " , "),
    "a row of units": CLEAN.replace("hasp_mw\n", "hasp_mw\n,,,,,(MW),MW\n"),
    "no-break spaces": CLEAN.replace("self_block", "self\xa0block\xa0"),
    "two files joined": CLEAN + CLEAN,
    "pandas index": "\n".join(f"{n or ''},{line}" for n, line in enumerate(CLEAN.splitlines())),
    "trailing blanks left out": CLEAN.replace("hasp_mw", "hasp_mw,ads_mw"),
    "a comma after each row": CLEAN.replace("80\n", "80,\n").replace("12.25\n", "12.25,\n"),
    "a comma after each line": CLEAN.replace("\n", ",\n"),
    "a subtotal and a bare sum": f"{CLEAN}ACME Total,,,,,1250.5,92.25\n,,,,,1250.5,92.25\n",
    "commas in titles": f"Awards, July\nAcme Power, Inc., west desk\n{SEMICOLONS}",
    "harmless columns": CLEAN.replace("\n", ",x,x,x,x\n").replace(
        "x,x,x,x", "Uploads,Bid Price ($/MWh),Total MWh,Accepted By", 1
    ),
    "hours across": WIDE,
    "hours across, with a grand total": WIDE.replace("Total,,", "Grand Total,,"),
    "hours across, with units": WIDE.replace("Total\n", "Total\n,,,,,MW,MW,MW,MWh\n"),
    "xlsx": xlsx(Notes=[["From the desk"]], Awards=TYPED),
    "zip": zipped(**{"a.csv": CLEAN, "__MACOSX/._a.csv": b"\0\5"}),
    "xlsx in a zip": zipped(**{"a.xlsx": xlsx(Awards=TYPED)}),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_an_ordinary_file_gives_the_clean_result(market, name):
    load(VARIANTS[name])
    day = date(2026, 7, 5)
    assert stored_awards() == {
        **{(day, slot): (1250.5, 80) for slot in range(24, 28)},
        **{(day, slot): (None, 12.25) for slot in range(28, 32)},
    }


REFUSALS = {
    "row 3, column hasp_mw: found 'abc'; expected a number from 0 to 100,000": CLEAN.replace(
        "12.25", "abc"
    ),
    "row 5, column hasp_mw: found '-1'": f"Title\n\n{CLEAN.replace('12.25', '-1')}",
    "row 3, column hasp_mw: found 'NaN'": CLEAN.replace("12.25", "NaN"),
    "row 2, column trade_date: found '15/07/2026'.*day first": CLEAN.replace(
        "2026-07-05", "15/07/2026"
    ),
    "row 2, column trade_date: found '05.07.2026'.*day first": CLEAN.replace(
        "2026-07-05", "05.07.2026"
    ),
    "row 2, column hour_ending: found '25'.*runs HE 1 to 24": CLEAN.replace(",7,", ",25,"),
    "row 2, column sc: found 'NOPE'": CLEAN.replace("ACME,", "NOPE,"),
    "row 3, column da_mw: it is blank; expected the same value as row 2": CLEAN.replace(
        ",8,", ",7,"
    ),
    "row 3: found 6 cells; expected 7": CLEAN[:-7],
    "row 2: found 8 cells; expected 7": CLEAN.replace("1250.5", "1,250.5"),
    "row 3: found 9 cells; expected 8": CLEAN.replace("\n", ",\n")
    .replace("hasp_mw,", "hasp_mw,ads_mw")
    .replace("12.25", "1,250"),
    "row 3: found 10 cells; expected 9": WIDE.replace("12.25,92.25", "1,225,"),
    "column market_id: it is missing": WIDE.replace("Resource", "Unit"),
    "row 2, column bid_option: it is missing": WIDE.replace("Bid Type", "Notes"),
    "the hours run across, but": "sc,date,item,HE1,HE2\nACME,7/5/2026,Losses,1,2\n",
    "row 3, column lmp_type: it is blank": "node,market,date,he,lmp,lmp_type\nN,DAM,7/5/2026,1,5,LMP\nN,DAM,7/5/2026,2,5,\n",
    "row 2: unexpected end of data; is a quote left open": CLEAN.replace(",80", ',"80'),
    "column hsap_mw: no such column; expected hasp_mw": CLEAN.replace("hasp_mw", "hsap_mw"),
    "column HA Sched: no such column; expected hasp_mw": CLEAN.replace("hasp_mw", "HA Sched"),
    "column da_mw: it appears twice": CLEAN.replace("hasp_mw", "DA MW"),
    "column bid_option: it is missing": CLEAN.replace("bid_option", "notes"),
    "does not show which mark": SEMICOLONS.replace("1250,5", "1,250").replace("12,25", "12"),
    "found '#ERROR'": xlsx(Awards=[ROWS[0], [*ROWS[1][:6], ("=1/0", "#DIV/0!")]]),
    "row 2, column Measure: found 'Firm'; expected one of da_mw": WIDE.replace("DA MW", "Firm"),
    "nothing says what they hold": WIDE.replace("DA MW", "Firm").replace("HASP", "Firm"),
    "found 'x' under HE8": WIDE.replace("80,12.25", "80,x"),
    "match no kind of file": "a,b\n1,2\n",
    "mixes encodings": f"Caf\xe9\n{CLEAN}".encode() + b"\xe9",
    "code page other than": f"\u0417\u0430\u044f\u0432\u043a\u0438\n{CLEAN}".encode("cp1251"),
    "the file is empty": b"",
    "not text": b"\x89PNG\r\n\x1a\n\0\0",
    "damaged": zipped(a=CLEAN)[:-20],
    "limit of 40 characters": CLEAN.replace("12.25", "1" * 50),
    "limit of 20 levels of nesting": "[" * 100_000,
    "limit of 2 zips": zipped(a=zipped(b=zipped(c=CLEAN))),
    "limit of 1 MB for one row": "a," * 1_500_000,
    "XML entities": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>',
    "line 1, column 12: this is not valid JSON": '[{"tag_id" 1}]',
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_file_is_refused_whole_with_its_cause(market, message):
    revisions = Revision.objects.count()
    with pytest.raises(FileError, match=message):
        load(REFUSALS[message])
    assert (stored_awards(), Revision.objects.count()) == ({}, revisions)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.replace("da_mw", "HASP Award"), "ignored the columns HASP Award"),
        (CLEAN.replace("da_mw", "Data Source"), "ignored the columns Data Source"),
        (CLEAN.replace(",80", ""), "read the cells that row 2 and others leave out as blank"),
    ],
)
def test_what_is_ignored_or_assumed_is_noted(market, content, note):
    assert load(content).notes == [note]


@pytest.mark.parametrize("cell", ["12/31/9999", "9999-12-31 00:00:00", "2958465"])
def test_the_year_9999_is_no_end(cell):
    assert times.last_day(cell, cells.Style()) is None


def test_every_bad_cell_is_reported_together(market):
    with pytest.raises(FileError) as refusal:
        load(CLEAN.replace("self_block", "firm").replace("12.25", "x"))
    assert [problem.split(":")[0] for problem in refusal.value.problems] == [
        "row 2, column bid_option",
        "row 3, column bid_option",
        "row 3, column hasp_mw",
    ]


SAMPLES = [
    *map(cast.as_file, (CLEAN, WIDE, [cast.tag()], cast.prices()[:3], *cast.REFERENCE.values())),
    VARIANTS["xlsx"],
    VARIANTS["zip"],
]
SCRAPS = st.sampled_from(
    [b"", b",", b'"', b"\n", b"\0", b"-", b"9" * 30, b"\xff", b"1e99", b"[", b"0000"]
)


@settings(max_examples=500)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), SCRAPS | st.binary(max_size=3)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_gives_a_result_or_a_clear_refusal(market, content, edits):
    for where, length, scrap in edits:
        start = int(where * len(content))
        content = content[:start] + scrap + content[start + length :]
    with transaction.atomic():
        try:
            said = load(content).tallies
        except FileError as refusal:
            said = all(refusal.problems)
        transaction.set_rollback(True)
    assert said
