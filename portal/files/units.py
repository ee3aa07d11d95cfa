"""Units, as a header, a row under it or a column names them."""

import re
from decimal import Decimal
from typing import NamedTuple

from portal.files.cells import Style

MW, MWH, DOLLARS, PRICE = "MW", "MWh", "$", "$/MWh"
TIME = "time"  # Not a unit, but what a column holds when a zone applies to it.


class Unit(NamedTuple):
    base: str
    scale: Decimal | None = None  # How many of the base it is, if not one.

    @property
    def is_money(self) -> bool:
        return self.base in (DOLLARS, PRICE)

    @property
    def spelling(self) -> str:
        return _SPELLINGS[self].split()[0]

    def converts_to(self, base: str) -> bool:
        """MW and MWh convert to each other by the length of the row's period."""
        return self.base == base or {self.base, base} == {MW, MWH}


_THOUSAND, _THOUSANDTH = Decimal(1000), Decimal("0.001")
_SPELLINGS = {
    Unit(MW): "mw mws amw megawatts",
    Unit(MW, _THOUSANDTH): "kw kilowatts",
    Unit(MW, _THOUSAND): "gw",
    Unit(MWH): "mwh mwhr mwhrs mwhs",
    Unit(MWH, _THOUSANDTH): "kwh kwhr",
    Unit(MWH, _THOUSAND): "gwh",
    Unit(DOLLARS): "$ usd us$ dollars",
    Unit(DOLLARS, Decimal("0.01")): "cents \xa2",
    Unit(DOLLARS, _THOUSAND): "$000 $000s $k k$ kusd",
    Unit(PRICE): "$/mwh usd/mwh $/mw usd/mw",
    Unit(PRICE, _THOUSAND): "$/kwh usd/kwh",
    Unit(PRICE, Decimal(10)): "cents/kwh c/kwh \xa2/kwh",
}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def named(text: str) -> Unit | None:
    return _BY_SPELLING.get(re.sub(r"[\s()\[\]]", "", text.casefold()))


def unit(cell: str, style: Style) -> Unit:
    if found := named(cell):
        return found
    raise ValueError("a unit such as MW, kW, MWh, kWh, $ or $/MWh")
