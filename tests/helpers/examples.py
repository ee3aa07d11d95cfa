"""Compare Tieline's exports with the worked examples' expected files."""

import csv
from decimal import Decimal, InvalidOperation

from tests import cast

EXAMPLES = {
    "paper": (cast.date(2026, 7, 15), cast.date(2026, 7, 15), []),
    "autumn-2019": (cast.date(2019, 11, 2), cast.date(2019, 11, 3), []),
    "june-2023": (cast.date(2023, 6, 1), cast.date(2023, 6, 30), ["oasis/rtpd_v2_202306_MIL1.csv"]),
}


def comparable(row, columns):
    def value(text):
        try:
            return str(Decimal(text).normalize() + 0)
        except InvalidOperation:
            return text

    return [value(row[column]) for column in columns]


def assert_expected_files_match(folder, first, last):
    files = sorted((folder / "expected").iterdir())
    assert files
    for path in files:
        what, _, rules = path.stem.partition("-")
        cast.settle(first, last, rules or "decline-2008")
        expected = list(csv.DictReader(path.read_text().splitlines()))
        found = cast.export(what, first, last, f"--rules={rules}")
        assert sorted(comparable(r, expected[0]) for r in found) == sorted(
            comparable(r, expected[0]) for r in expected
        ), path.name
