"""Write tables as CSV, in which no text can become a spreadsheet's formula."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from portal import exact, markettime
from portal.batches import batches

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@dataclass(frozen=True)
class Export:
    """A table to be written out.

    Columns whose name ends in ``amount`` are money. Other numbers have up to five places.
    """

    header: Sequence[str]
    rows: Iterable[Sequence[Any]]

    def records(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.header, row, strict=True)) for row in self.rows)


def csv_chunks(export: Export) -> Iterator[str]:
    """Yield the CSV in pieces, so that a large one is never held whole."""
    writers = [_amount if is_money(name) else _cell for name in export.header]
    yield _csv([list(map(_cell, export.header))])
    for batch in batches(export.rows):
        yield _csv([write(v) for write, v in zip(writers, row, strict=True)] for row in batch)


def _csv(rows: Iterable[Sequence[str]]) -> str:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue()


def is_money(name: str) -> bool:
    return name.endswith("amount")


def _amount(value: object) -> str:
    """A page's table may say in words why it has no amount."""
    return f"{value:.2f}" if isinstance(value, Decimal) else _cell(value)


@lru_cache(maxsize=65536, typed=True)
def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal | exact.Fraction):
        return exact.plain(value, exact.QUANTITY_PLACES)
    if isinstance(value, datetime):
        return markettime.utc_text(value)
    if isinstance(value, int | date):
        return str(value)
    text = str(value).replace("\r", "\n")  # The csv module quotes only its own line ending.
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
