"""Compare Tieline's exports with the worked examples' expected files."""

import csv
from datetime import date
from decimal import Decimal, InvalidOperation

from tests import cast

# Each example's first and last trade dates, and the real price files that it needs.
EXAMPLES = {
    "paper": (date(2026, 7, 15), date(2026, 7, 15), []),
    "autumn-2019": (date(2019, 11, 2), date(2019, 11, 3), []),
    "june-2023": (date(2023, 6, 1), date(2023, 6, 30), ["oasis/rtpd_v2_202306_MIL1.csv"]),
}


def comparable(row, columns):
    """Return a row's values, with numbers spelled one way so that 5.0 equals 5."""

    def value(text):
        try:
            return str(Decimal(text).normalize() + 0)
        except InvalidOperation:
            return text

    return [value(row[column]) for column in columns]


def assert_expected_files_match(folder, first, last):
    """Settle the dates, and compare each export with its file, such as charges-proposal-2018.csv."""
    files = sorted((folder / "expected").iterdir())
    assert files
    for path in files:
        what, _, rules = path.stem.partition("-")
        cast.settle(first, last, rules or "decline-2008")
        expected = list(csv.DictReader(path.read_text().splitlines()))
        exported = cast.export(what, first, last, f"--rules={rules}")
        columns = list(expected[0])
        exported_values = sorted(comparable(row, columns) for row in exported)
        expected_values = sorted(comparable(row, columns) for row in expected)
        assert exported_values == expected_values, path.name
