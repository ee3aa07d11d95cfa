"""One cell of a header: a name, and perhaps a unit or a zone after it."""

import re
from datetime import UTC, tzinfo
from functools import lru_cache
from typing import NamedTuple

from portal.files import units, zones
from portal.files.cells import loosely
from portal.files.units import Unit

_LONGEST = 200  # A longer cell is prose.
_BRACKETED_END = re.compile(r"(.*?)[\s_]*[(\[]([^(\[]*)[)\]]")
_LAST_WORD = re.compile(r"(.*?)(?:[\s_]in)?(?:^|[\s_,]+)([^\s_,]+)")
_RUN_TOGETHER = re.compile(r"(?<=[a-z\d])(?=(UTC|GMT|PPT|P[SD]T|[kKM][Ww][Hh]?)$)")
_MONEY = re.compile(r"(?i)price|lmp|cost|usd|\$")


class Label(NamedTuple):
    """``Demand (kWh)`` has the name ``demandkwh``, the stem ``Demand`` and the unit kWh."""

    name: str
    stem: str
    unit: Unit | None = None
    zone: tzinfo | None = None
    is_money: bool = False  # Whether it is a price or a cost, whatever else it is called.


def read_label(text: str) -> Label:
    return _read(text[:_LONGEST])


@lru_cache(maxsize=4096)
def _read(text: str) -> Label:
    stem = _RUN_TOGETHER.sub(" ", text.strip())
    unit = zone = None
    while match := _BRACKETED_END.fullmatch(stem) or _LAST_WORD.fullmatch(stem):
        rest, last = match.groups()
        if not (units.named(last) or zones.named(last)):
            break
        # The last one counts. It comes from a row of units, which outranks the name above it.
        unit, zone, stem = unit or units.named(last), zone or zones.named(last), rest
    if zone is None and re.search("(?i)gmt|utc", text):
        zone = UTC
    is_money = bool(_MONEY.search(text)) or bool(unit and unit.is_money)
    return Label(loosely(text), stem, unit, zone, is_money)
