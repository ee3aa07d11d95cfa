"""Parsers for one cell. Each raises ``ValueError`` with what it expected."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, Literal

from portal.exact import INPUT_PLACES, rounded
from portal.markettime import YEARS

DateOrder = Literal["mdy", "dmy"]

MOST_MW = 100_000
ID_LENGTH = 100
QUOTES = "\"'`\u2018\u2019\u201c\u201d"

_NUMERIC_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4})\b")
_MIDNIGHT = re.compile(r"[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")
_DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y")
_DATE_FORMATS_WITH_COMMA = ("%b %d, %Y", "%B %d, %Y")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Style:
    """How one file spells dates and numbers. ``None`` means that the file does not show it."""

    date_order: DateOrder | None = None
    decimal_comma: bool | None = False

    @classmethod
    def shown_by(cls, cells: Iterable[str], *, may_use_decimal_comma: bool) -> "Style":
        orders: set[DateOrder] = set()
        commas: set[bool] = set()
        for cell in cells:
            if match := _NUMERIC_DATE.match(cell):
                if int(match[1]) > 12:
                    orders.add("dmy")
                if int(match[2]) > 12:
                    orders.add("mdy")
            elif _DECIMAL_COMMA.fullmatch(cell) and not _GROUPED.fullmatch(cell):
                commas.add(True)
            elif "." in cell and _NUMBER.fullmatch(cell) and not _is_grouped_with_points(cell):
                commas.add(False)
        if not may_use_decimal_comma:
            commas = {False}
        return cls(
            orders.pop() if len(orders) == 1 else None,
            commas.pop() if len(commas) == 1 else None,
        )


Parser = Callable[[str, Style], Any]


def check_identifier(value: str) -> str:
    """An ID as CAISO would take it."""
    if not value.isprintable() or any(c.isspace() or c in QUOTES for c in value):
        raise ValueError("an ID with no spaces or quotes")
    if not 0 < len(value) <= ID_LENGTH:
        raise ValueError(f"an ID of 1 to {ID_LENGTH} characters")
    return value


def identifier(cell: str, style: Style) -> str:
    return check_identifier(cell)


def identifiers(cell: str, style: Style) -> list[str]:
    if "," in cell or ";" in cell:
        raise ValueError("codes separated by spaces")
    return [check_identifier(word) for word in cell.split()]


def text(most: int) -> Parser:
    def parse(cell: str, style: Style) -> str:
        if len(cell) > most or "\0" in cell:
            raise ValueError(f"text of at most {most} characters")
        return cell

    return parse


def one_of(choices: Iterable[str]) -> Parser:
    """One of the choices, whatever the letter case, and with a space or hyphen for ``_``."""
    known = {_loosely(choice): choice for choice in choices}

    def parse(cell: str, style: Style) -> str:
        if _loosely(cell) not in known:
            raise ValueError(f"one of {', '.join(known.values())}")
        return known[_loosely(cell)]

    return parse


def number(least: int, most: int) -> Parser:
    def parse(cell: str, style: Style) -> Decimal:
        spelled = _with_decimal_point(cell, style)
        if not (_NUMBER.fullmatch(spelled) and least <= Decimal(spelled) <= most):
            raise ValueError(f"a number from {least:,} to {most:,}")
        return rounded(Decimal(spelled), INPUT_PLACES)

    return parse


def whole_number(least: int, most: int) -> Parser:
    def parse(cell: str, style: Style) -> int:
        match = re.fullmatch(r"(\d{1,9})([.,]0{1,2})?", cell, re.ASCII)
        if not (match and least <= int(match[1]) <= most):
            raise ValueError(f"a whole number from {least} to {most}")
        return int(match[1])

    return parse


megawatts = number(0, MOST_MW)
interval = whole_number(1, 4)


def hour_ending(cell: str, style: Style) -> int:
    hour: int = whole_number(1, 25)(cell.upper().removeprefix("HE").strip(), style)
    return hour


def day(cell: str, style: Style) -> date:
    parsed = _date(_MIDNIGHT.sub("", cell), style)
    if parsed is None or parsed.year not in YEARS:
        raise ValueError(f"a date such as 2026-07-15, from {YEARS[0]} to {YEARS[-1]}")
    return parsed


def instant(*, naive_is_utc: bool) -> Parser:
    def parse(cell: str, style: Style) -> datetime:
        try:
            parsed = datetime.fromisoformat(cell)
        except ValueError:
            parsed = None
        if parsed is None or parsed.year not in YEARS or not (parsed.tzinfo or naive_is_utc):
            raise ValueError("a time with its offset, such as 2026-07-15T09:00:00-07:00")
        return parsed.astimezone(UTC) if parsed.tzinfo else parsed.replace(tzinfo=UTC)

    return parse


def _loosely(word: str) -> str:
    return re.sub(r"[\s_-]+", "_", word.casefold())


def _is_grouped_with_points(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(cell.translate(_SWAP_MARKS)))


def _with_decimal_point(cell: str, style: Style) -> str:
    cell = cell.replace("\u2212", "-").replace("$", "").strip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    if style.decimal_comma is None and ("," in cell or _is_grouped_with_points(cell)):
        raise ValueError("a number like 1200.5: this file does not show which mark is the decimal")
    if style.decimal_comma:
        cell = cell.translate(_SWAP_MARKS)
    return cell.replace(",", "") if _GROUPED.fullmatch(cell) else cell


def _date(cell: str, style: Style) -> date | None:
    formats: tuple[str, ...] = _DATE_FORMATS + _DATE_FORMATS_WITH_COMMA
    if match := _NUMERIC_DATE.fullmatch(cell):
        if style.date_order is None and int(match[1]) != int(match[2]):
            raise ValueError(
                "a date such as 2026-07-15, as this file does not show whether the day or the "
                "month comes first (or say which: mdy or dmy)"
            )
        cell = "/".join(match.groups())
        formats = ("%d/%m/%Y" if style.date_order == "dmy" else "%m/%d/%Y",)
    elif cell.isdigit() and len(cell) != len("20260715"):
        return None
    for layout in formats:
        try:
            return datetime.strptime(cell, layout).date()  # noqa: DTZ007 - only the date is kept
        except ValueError:
            continue
    return None
