import csv
import io
from datetime import date

from python_calamine import CalamineWorkbook

from tests.cast import IMPORT
from tests.helpers.bills import page, words
from tests.helpers.clients import browser_for


def test_the_page_marks_lines_and_updates_disputes(billed_api, users):
    client = browser_for(users.scheduler)

    def post(**values):
        return words(client.post("/bills/", values, follow=True))

    def exported(name):
        text = client.get("/bills/", {"export": name}).getvalue().decode()
        return list(csv.DictReader(io.StringIO(text)))

    keys = [f"2026-07-15T16:{minute}:00Z {IMPORT}" for minute in (15, 45)]
    assert "Say why" in post(ticked=keys, stance="disputed")
    assert "2 lines marked" in post(ticked=keys, stance="disputed", note="=Why", reference="C-1")
    ids = [row["id"] for row in exported("disputes")]
    assert "Tick at least one dispute" in post(update="disputes", outcome="denied")
    assert "2 disputes updated" in post(update="disputes", ticked=ids, due_date="2026-08-01")
    post(update="disputes", ticked=ids[:1], outcome="denied", remove="due_date")
    assert [
        (r["reference"], r["due_date"], r["outcome"], r["note"]) for r in exported("disputes")
    ] == [
        ("C-1", "", "denied", "'=Why"),
        ("C-1", "2026-08-01", "pending", "'=Why"),
    ]

    released = "sc market_id trade_date hour_ending interval interval_start kind billed_amount "
    released += "computed_amount difference_amount stance note"
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(billed_api.get("differences/evidence").content)
    )
    assert list(exported("csv")[0]) == released.split()
    assert book.get_sheet_by_name("Disputed").to_python()[0] == released.split()
    last = book.get_sheet_by_name("References").to_python()[-1]
    assert last[-3:] == ["C-1", date(2026, 8, 1), "pending"]
    assert "Update the ticked" not in page(users.viewer)
