"""Parsers for one cell. Each raises ``ValueError`` with what it expected."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Any

from portal import exact
from portal.files import limits

MOST_MW = 100_000
ID_LENGTH = 100
QUOTES = "\"'`\u2018\u2019\u201c\u201d"

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_PLAIN = re.compile(r"(?!-0$)-?(?:[1-9][0-9]{0,4}+|0)(?:\.[0-9]{1,9}+(?<!0))?+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u202f]\d{3})+([.,]\d+)?", re.ASCII)
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Style:
    """How a column is written."""

    decimal_mark: str = "."  # Empty when the file does not show which it uses.
    in_utc: bool = False  # Whether its header says that times are GMT or UTC.
    zone: tzinfo | None = None  # Any zone that the file or its sender names. It outranks that.
    scale: Decimal | None = None  # What turns the file's unit into the column's, if they differ.


Parser = Callable[[str, Style], Any]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal. 1,250 and 1.250 prove nothing."""
    marks = set()
    for cell in map(_bare, cells):
        readings = [mark for mark in ".," if _read_with(mark, cell)]
        if len(readings) == 1:
            marks.add(readings[0])
    return marks


def check_identifier(value: str) -> str:
    """An ID as CAISO would take it."""
    if not value.isprintable() or any(c.isspace() or c in QUOTES for c in value):
        raise ValueError("an ID with no spaces or quotes")
    if not 0 < len(value) <= ID_LENGTH:
        raise ValueError(f"an ID of 1 to {ID_LENGTH} characters")
    return value


def identifier(cell: str, style: Style) -> str:
    if re.fullmatch(r"\d(\.\d+)?E\+\d\d", cell):
        raise ValueError("an ID; a spreadsheet has rounded this one, so format the column as text")
    return check_identifier(cell)


def identifiers(cell: str, style: Style) -> list[str]:
    return [check_identifier(word) for word in re.split(r"[\s,;]+", cell) if word]


def text(most: int) -> Parser:
    def parse(cell: str, style: Style) -> str:
        if len(cell) > most:
            raise ValueError(f"text of at most {most} characters")
        return cell

    return parse


@dataclass(frozen=True, eq=False)
class OneOf:
    """A parser whose choices a form can offer."""

    choices: list[str]
    spellings: Mapping[str, str]  # The choice that each word stands for, written loosely.

    def __call__(self, cell: str, style: Style) -> str:
        if loosely(cell) not in self.spellings:
            raise ValueError(f"one of {', '.join(self.choices)}")
        return self.spellings[loosely(cell)]


def one_of(choices: Iterable[str], also: Mapping[str, str] | None = None) -> Parser:
    """One of the choices or ``also`` their synonyms, in any letter case and spacing."""
    names = [str(choice) for choice in choices]
    words = {name: name for name in names} | dict(also or {})
    return OneOf(names, {loosely(word): name for word, name in words.items()})


def number(least: int, most: int) -> Parser:
    def parse(cell: str, style: Style) -> Decimal:
        if len(cell) > limits.NUMBER_CHARACTERS:
            raise ValueError(f"a number within the limit of {limits.NUMBER_CHARACTERS} characters")
        spelled = _with_decimal_point(_bare(cell), style.decimal_mark)
        value = Decimal(spelled) if spelled else None
        if value and style.scale:
            value *= style.scale
        if value is None or not least <= value <= most:
            raise ValueError(f"a number from {least:,} to {most:,}")
        return exact.rounded(value, exact.INPUT_PLACES)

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
_price = number(-100_000, 100_000)


def signed_megawatts(cell: str, style: Style) -> Decimal:
    """Many desks write exports as negative MW. The caller checks that the row is an export."""
    bare = _bare(cell)
    is_negative = bare.startswith("-") and not bare.startswith(("--", "-+", "-(", "-$"))
    size: Decimal = megawatts(bare[1:] if is_negative else cell, style)
    return -size if is_negative else size


def price(cell: str, style: Style) -> str:
    """A price as it is stored. Nearly all of a download's million are already written that way."""
    if style.decimal_mark == "." and not style.scale and _PLAIN.fullmatch(cell):
        return cell
    return exact.plain(_price(cell, style))


def hour_ending(cell: str, style: Style) -> int:
    hour: int = whole_number(1, 25)(re.sub(r"(?i)^HE[ _-]?", "", cell), style)
    return hour


def loosely(word: str) -> str:
    """A name with its letter case, spacing and punctuation set aside."""
    # Every kind of file asks about the same few headers. Long cells would only fill the cache.
    return _loosely(word) if len(word) <= ID_LENGTH else _loosely.__wrapped__(word)


def is_number(cell: str) -> bool:
    return any(_read_with(mark, _bare(cell)) for mark in ".,")


@lru_cache(maxsize=16384)
def _loosely(word: str) -> str:
    return re.sub(r"[\W_]+", "", word.casefold())


def _bare(cell: str) -> str:
    """Without a currency sign or spaces between thousands, and with its minus in front."""
    cell = re.sub(r"^([(+-]?) *\$ *(?=[\d.,(-])", r"\1", cell.replace("\u2212", "-"))
    if match := re.fullmatch(r"\( *([\d.,].*?) *\)|([\d.,]+)-", cell):
        cell = f"-{match[1] or match[2]}"
    return re.sub(r"\s", "", cell) if _SPACED.fullmatch(cell) else cell


def _read_with(mark: str, cell: str) -> str:
    """The number with a decimal point, if it is one where ``mark`` is the decimal mark."""
    if mark == ",":
        cell = cell.translate(_SWAP_MARKS)
    if _GROUPED.fullmatch(cell):
        return cell.replace(",", "")
    return cell if _NUMBER.fullmatch(cell) else ""


def _with_decimal_point(cell: str, mark: str) -> str:
    if mark:
        return _read_with(mark, cell)
    readings = {_read_with(mark, cell) for mark in ".,"} - {""}
    if len(readings) > 1:
        raise ValueError("a number like 1200.5: this file does not show which mark is the decimal")
    return readings.pop() if readings else ""
