from tests import cast
from tests.cast import load, measured, xlsx


def test_rows_that_differ_only_in_an_unread_column_get_a_warning(market):
    content = "sc,date,he,Meter,demand\nACME,7/15/2026,7,M1,4\nACME,7/15/2026,7,M2,4\n"
    assert "differ in the column Meter, which is not read" in cast.notes(content)
    assert measured() == {7: 1}
    assert "column Meter" in cast.refusal(content.replace("M2,4", "M2,8"))
    load(content, columns={"Meter": "area"})
    assert measured() == {7: 2}


def test_sheets_with_the_same_keys_get_a_warning(market):
    rows = [["sc", "date", "he", "demand"], ["ACME", "7/15/2026", 7, 4]]
    assert "not added up" in cast.notes(xlsx(North=rows, South=rows))
