"""Read one cell of a header, which holds a name and perhaps a unit or a zone after it."""

import re
from datetime import UTC, tzinfo
from functools import lru_cache
from typing import NamedTuple

from portal.files import units, zones
from portal.files.cells import loosely
from portal.files.units import Unit

_LONGEST = 200  # A longer cell is prose.
_BRACKETED_END = re.compile(r"(?P<rest>.*?)[\s_]*[(\[](?P<last>[^(\[]*)[)\]]")
_LAST_WORD = re.compile(r"(?P<rest>.*?)(?:[\s_]in)?(?:^|[\s_,]+)(?P<last>[^\s_,]+)")
# This finds where a space is missing before a unit or a zone, as in "DemandkWh".
_RUN_TOGETHER = re.compile(r"(?<=[a-z\d])(?=(UTC|GMT|PPT|P[SD]T|[kKM][Ww][Hh]?)$)")
_MONEY = re.compile(r"(?i)price|lmp|cost|usd|\$")


class Label(NamedTuple):
    """``Demand (kWh)`` has the name ``demandkwh``, the stem ``Demand`` and the unit kWh."""

    name: str
    stem: str
    unit: Unit | None = None
    zone: tzinfo | None = None
    is_money: bool = False  # It is a price or a cost, whatever else it is called.


def read_label(text: str) -> Label:
    return _read(text[:_LONGEST])


@lru_cache(maxsize=4096)
def _read(text: str) -> Label:
    """Take units and zones off the end of a label, one by one, until only its stem is left."""
    stem = _RUN_TOGETHER.sub(" ", text.strip())
    unit = zone = None
    while match := _BRACKETED_END.fullmatch(stem) or _LAST_WORD.fullmatch(stem):
        named_unit, named_zone = units.named(match["last"]), zones.named(match["last"])
        if not named_unit and not named_zone:
            break
        # The last one counts. It comes from a row of units, which outranks the name above it.
        unit = unit or named_unit
        zone = zone or named_zone
        stem = match["rest"]
    if zone is None and re.search("(?i)gmt|utc", text):
        zone = UTC
    is_money = bool(_MONEY.search(text)) or bool(unit and unit.is_money)
    return Label(loosely(text), stem, unit, zone, is_money)
