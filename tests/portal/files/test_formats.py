import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.files.errors import FileError
from portal.files.formats import Csv


def rows_of(text):
    table = Csv(
        part="",
        open=lambda: io.BytesIO(text.encode()),
        encoding="utf-8",
        delimiter=",",
        declares_delimiter=False,
        ends_in_newline=True,
    )
    return list(table.rows())


@given(
    st.lists(st.sampled_from(["a", " ", ",", "\n", "\r", "\r\n", "\f", "\u2028", '"', '"b,\n"']))
)
def test_splitting_lines_gives_the_rows_of_the_csv_module(pieces):
    text = "".join(pieces)
    expected = []
    try:
        for row in csv.reader(io.StringIO(text, newline=""), strict=True):
            expected.append((len(expected) + 1, row))
    except csv.Error:
        with pytest.raises(FileError, match=f"^row {len(expected) + 1}: "):
            rows_of(text)
    else:
        assert rows_of(text) == expected


def test_a_huge_cell_is_refused_though_it_has_no_quotes():
    with pytest.raises(FileError, match="row 2: field larger than field limit"):
        rows_of(f"a,b\n{'x' * (csv.field_size_limit() + 1)},c\n")
