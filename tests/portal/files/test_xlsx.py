"""Excel's limits, in the workbooks that Tieline writes."""

import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from portal.files import xlsx
from portal.files.export import Export

HEADER = ["name", "amount"]


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def lines(count):
    return Export(HEADER, ((f"line {n}", Decimal(n)) for n in range(1, count + 1)))


@pytest.fixture
def two_rows_to_a_sheet(monkeypatch):
    assert xlsx.ROWS_PER_SHEET + len(["header", "subtotal", "grand total"]) < 2**20
    monkeypatch.setattr(xlsx, "ROWS_PER_SHEET", 2)


def test_a_long_table_continues_on_further_sheets(two_rows_to_a_sheet):
    content = xlsx.workbook({"Charges": lines(5), "Other": lines(2)}, notes=["A note."])
    assert list(sheets(content).items()) == [
        ("Charges", [HEADER, ["line 1", 1], ["line 2", 2], ["Subtotal", 3]]),
        ("Charges 2", [HEADER, ["line 3", 3], ["line 4", 4], ["Subtotal", 7]]),
        ("Charges 3", [HEADER, ["line 5", 5], ["Subtotal", 5], ["Grand total", 15]]),
        ("Other", [HEADER, ["line 1", 1], ["line 2", 2], ["Total", 3]]),
        (
            "About",
            [
                ["A note."],
                ["Charges has 5 rows, which take 3 sheets: Charges, Charges 2, Charges 3."],
            ],
        ),
    ]
    last = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet3.xml").decode()
    assert "<f>SUM(Charges!B4,'Charges 2'!B4,'Charges 3'!B3)</f>" in last


def test_a_further_sheet_has_a_name_that_fits(two_rows_to_a_sheet):
    written = sheets(xlsx.workbook({"x" * 31: lines(3)}, totals=False))
    assert written["x" * 29 + " 2"] == [HEADER, ["line 3", 3]]


@pytest.mark.parametrize("text", ["x" * 32_768, "\N{ELECTRIC PLUG}" * 16_384], ids=len)
def test_text_that_overflows_a_cell_is_kept_whole(text):
    fits = "y" * 32_767
    written = sheets(xlsx.workbook({"Tags": Export(["tags"], [[fits], [text]])}, notes=[text]))
    assert written["Tags"][1] == [fits]
    assert written["Tags"][2][0].startswith("[Too long for a cell.")
    for place in (["Tags", "A3"], ["About", "A1"]):
        assert "".join(piece for *at, piece in written["Long text"] if at == place) == text


def test_what_excel_would_alter_is_written_as_text():
    rows = [[date(1899, 12, 31), "no price"], [10**15 + 1, Decimal(2)], [date(2026, 7, 15), None]]
    assert sheets(xlsx.workbook({"Sheet": Export(HEADER, rows)}))["Sheet"][1:] == [
        ["1899-12-31", "no price"],
        ["1000000000000001", 2],
        [date(2026, 7, 15), ""],
        ["Total", 2],
    ]
