import io
import zipfile
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from portal.files.export import Export, csv_chunks
from portal.files.xlsx import workbook


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "{=1+1}", " =1"])
def test_text_never_becomes_a_formula(text):
    rows = [(text, Decimal("-12.5"))]
    line = "".join(csv_chunks(Export(["name", "amount"], rows))).splitlines()[1]
    assert line == (text if text[0] == "{" else f"'{text}") + ",-12.50"

    content = workbook({"Sheet": Export(["name", "amount"], rows)})
    cells_read = (
        CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    )
    assert cells_read[1:] == [[text, -12.5], ["Total", -12.5]]
    assert zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml").count(b"<f") == 1
