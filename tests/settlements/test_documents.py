import io

from python_calamine import CalamineWorkbook

from tests.cast import statement
from tests.helpers.clients import browser_for


def test_a_statement_as_a_workbook_has_numbers_and_totals(users, two_settled_days):
    content = (
        browser_for(users.viewer).get(f"/charges/statements/{statement().pk}/?export=xlsx").content
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    header, *rows = book.get_sheet_by_name("Charges").to_python()
    assert [row[header.index("deviation_amount")] for row in rows] == [1375] * 4 + [5500]
    assert "may differ from what CAISO bills" in str(book.get_sheet_by_name("About").to_python())
