"""Units, as a header, a row under it or a column names them."""

import re
from decimal import Decimal
from typing import NamedTuple

from portal.files.cells import Style

MW = "MW"
MWH = "MWh"
DOLLARS = "$"
PRICE = "$/MWh"
TIME = "time"  # This is no unit, but it marks the columns that a time zone applies to.


class Unit(NamedTuple):
    """A unit as a multiple of its base: a kW is 0.001 MW."""

    base: str
    scale: Decimal | None = None  # It is ``None`` for the base unit itself.

    @property
    def is_money(self) -> bool:
        return self.base in (DOLLARS, PRICE)

    @property
    def spelling(self) -> str:
        """Its usual spelling, which is the first that is listed."""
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
    """The unit that a text names, whatever its case, spaces and brackets."""
    return _BY_SPELLING.get(re.sub(r"[\s()\[\]]", "", text.casefold()))


def unit(cell: str, style: Style) -> Unit:
    if named_unit := named(cell):
        return named_unit
    raise ValueError("a unit such as MW, kW, MWh, kWh, $ or $/MWh")
