import pytest
import xlsxwriter

from portal.files.documents import open_documents
from portal.files.errors import FileError


def test_a_sheet_that_excel_cut_off_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("Prices")
        for row in (0, 2**20 - 2, 2**20 - 1):
            sheet.write(row, 0, "x")
    with pytest.raises(FileError, match="'Prices' is filled to row 1,048,576"):
        open_documents(tmp_path / "a.xlsx")
