"""Parsers for one cell's text.

A parser takes the text and its column's ``Style``. It raises ``ValueError`` with what it expected,
worded to follow "expected" in a message.
"""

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

# This matches a price that is written just as it is stored, with no needless zero or sign.
PLAIN_PRICE = re.compile(r"(?!-0$)-?(?:[1-9][0-9]{0,4}+|0)(?:\.[0-9]{1,9}+(?<!0))?+")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_THOUSANDS_BY_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", re.ASCII)
_THOUSANDS_BY_SPACES = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u202f]\d{3})+([.,]\d+)?", re.ASCII)
_CURRENCY_SIGN = re.compile(r"^(?P<sign>[(+-]?) *\$ *(?=[\d.,(-])")
# Accountants write a negative number as (12.50), and some ledgers as 12.50-.
_ACCOUNTING_NEGATIVE = re.compile(r"\( *(?P<bracketed>[\d.,].*?) *\)|(?P<trailing>[\d.,]+)-")
_WHOLE_NUMBER = re.compile(r"(?P<digits>\d{1,9})([.,]0{1,2})?", re.ASCII)
_DECIMAL_MARKS = (".", ",")
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Style:
    """How a column is written."""

    decimal_mark: str = "."  # It is empty when the file does not show which it uses.
    in_utc: bool = False  # The header says that times are GMT or UTC.
    zone: tzinfo | None = None  # The file or its sender names this zone, which outranks ``in_utc``.
    scale: Decimal | None = None  # This turns the file's unit into the column's, if they differ.

    @property
    def is_plain(self) -> bool:
        """Whether numbers have a decimal point, and are in the column's own unit."""
        return self.decimal_mark == "." and not self.scale


Parser = Callable[[str, Style], Any]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that these cells prove to be decimal. 1,250 and 1.250 prove nothing."""
    marks = set()
    for cell in map(_bare, cells):
        readings = [mark for mark in _DECIMAL_MARKS if _read_with(mark, cell)]
        if len(readings) == 1:
            marks.add(readings[0])
    return marks


def check_identifier(value: str) -> str:
    """Return an ID if CAISO would take it, or raise ``ValueError``."""
    has_space_or_quote = any(character.isspace() or character in QUOTES for character in value)
    if has_space_or_quote or not value.isprintable():
        raise ValueError("an ID with no spaces or quotes")
    if not 0 < len(value) <= ID_LENGTH:
        raise ValueError(f"an ID of 1 to {ID_LENGTH} characters")
    return value


def identifier(cell: str, style: Style) -> str:
    if re.fullmatch(r"\d(\.\d+)?E\+\d\d", cell):
        raise ValueError("an ID; a spreadsheet has rounded this one, so format the column as text")
    return check_identifier(cell)


def identifiers(cell: str, style: Style) -> list[str]:
    """Parse a list of IDs, separated by spaces, commas or semicolons."""
    return [check_identifier(word) for word in re.split(r"[\s,;]+", cell) if word]


def text(most: int) -> Parser:
    """Make a parser of text with at most this many characters."""

    def parse(cell: str, style: Style) -> str:
        if len(cell) > most:
            raise ValueError(f"text of at most {most} characters")
        return cell

    return parse


@dataclass(frozen=True, eq=False)
class OneOf:
    """A parser whose choices a form can offer."""

    choices: list[str]
    spellings: Mapping[str, str]  # This maps each word, written loosely, to its choice.

    def __call__(self, cell: str, style: Style) -> str:
        if loosely(cell) not in self.spellings:
            raise ValueError(f"one of {', '.join(self.choices)}")
        return self.spellings[loosely(cell)]


def one_of(choices: Iterable[str], also: Mapping[str, str] | None = None) -> Parser:
    """Make a parser of these choices and ``also`` their synonyms, in any case and spacing."""
    names = [str(choice) for choice in choices]
    words = {name: name for name in names} | dict(also or {})
    return OneOf(names, {loosely(word): name for word, name in words.items()})


def number(least: int, most: int) -> Parser:
    """Make a parser of exact numbers in this range, which applies after any change of unit."""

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
    """Make a parser of whole numbers in this range. A spreadsheet may write 7 as 7.00."""

    def parse(cell: str, style: Style) -> int:
        match = _WHOLE_NUMBER.fullmatch(cell)
        if match is None or not least <= int(match["digits"]) <= most:
            raise ValueError(f"a whole number from {least} to {most}")
        return int(match["digits"])

    return parse


megawatts = number(0, MOST_MW)
interval = whole_number(1, 4)
_price = number(-100_000, 100_000)


def signed_megawatts(cell: str, style: Style) -> Decimal:
    """Many desks write exports as negative MW. The caller checks that the row is an export."""
    bare = _bare(cell)
    # Only one minus is taken off, so that a cell such as "--5" is still refused.
    is_negative = bare.startswith("-") and not bare.startswith(("--", "-+", "-(", "-$"))
    size: Decimal = megawatts(bare.removeprefix("-") if is_negative else cell, style)
    return -size if is_negative else size


def price(cell: str, style: Style) -> str:
    """Return a price as it is stored. Nearly all in a download are already written that way."""
    if style.is_plain and PLAIN_PRICE.fullmatch(cell):
        return cell
    return exact.plain(_price(cell, style))


def hour_ending(cell: str, style: Style) -> int:
    hour: int = whole_number(1, 25)(re.sub(r"(?i)^HE[ _-]?", "", cell), style)
    return hour


def loosely(word: str) -> str:
    """Write a name *loosely*: in lower case, and with no spaces or punctuation."""
    # Every kind of file asks about the same few headers. Long cells would only fill the cache.
    return _cached_loosely(word) if len(word) <= ID_LENGTH else _loosely(word)


def is_number(cell: str) -> bool:
    return any(_read_with(mark, _bare(cell)) for mark in _DECIMAL_MARKS)


def _loosely(word: str) -> str:
    return re.sub(r"[\W_]+", "", word.casefold())


_cached_loosely = lru_cache(maxsize=16384)(_loosely)


def _bare(cell: str) -> str:
    """Drop a number's currency sign and the spaces between thousands, and put its minus first."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    cell = _CURRENCY_SIGN.sub(r"\g<sign>", cell)
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(cell):
        cell = f"-{negative['bracketed'] or negative['trailing']}"
    if _THOUSANDS_BY_SPACES.fullmatch(cell):
        cell = re.sub(r"\s", "", cell)
    return cell


def _read_with(mark: str, cell: str) -> str:
    """Taking ``mark`` as the decimal mark, respell a number for ``Decimal``, or return ""."""
    if mark == ",":
        cell = cell.translate(_SWAP_MARKS)
    if _THOUSANDS_BY_COMMAS.fullmatch(cell):
        return cell.replace(",", "")
    return cell if _NUMBER.fullmatch(cell) else ""


def _with_decimal_point(cell: str, known_mark: str) -> str:
    """If the file's decimal mark is not known, a number must read the same with either."""
    if known_mark:
        return _read_with(known_mark, cell)
    readings = {_read_with(mark, cell) for mark in _DECIMAL_MARKS} - {""}
    if len(readings) > 1:
        raise ValueError("a number like 1200.5: this file does not show which mark is the decimal")
    return readings.pop() if readings else ""
