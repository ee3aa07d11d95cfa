"""CSV out, safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from portal import exact, markettime

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class _Echo:
    def write(self, line: str) -> str:
        return line


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    """Columns whose name ends in ``amount`` keep two places; other numbers have up to five."""
    writer = csv.writer(_Echo(), lineterminator="\n")
    writers = [_amount if name.endswith("amount") else _cell for name in header]
    yield writer.writerow(header)
    for row in rows:
        yield writer.writerow([write(value) for write, value in zip(writers, row, strict=True)])


def _amount(value: Decimal | None) -> str:
    return "" if value is None else f"{value:.2f}"


@lru_cache(maxsize=65536, typed=True)
def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        value = value.replace("\r", "\n")  # The csv module quotes only its own line ending.
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, Decimal):
        return exact.plain(exact.rounded(value, exact.QUANTITY_PLACES))
    if isinstance(value, datetime):
        return markettime.utc_text(value)
    return str(value)
