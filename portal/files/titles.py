"""What the titles above a header say of its unit and zone: "All values in kWh", "Times in UTC"."""

import re
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from typing import NamedTuple

from portal.files import units, zones
from portal.files.units import Unit

# A unit after a number, as in "Peak 500 MW", measures that number and not the table.
_UNIT = re.compile(r"(?i)(?<![\w/$])(?<!\d )[kmg]wh?(?![\w/])|\$000s?")
# A zone after a time, as in "Printed 10:00 UTC", is likewise about that time alone.
_ZONE = re.compile(r"(?i)\b(?:times|hours|time ?zone)\b(?: are| shown| in|[\s:=(])*([a-z]+)")


class Declared(NamedTuple):
    """What the titles declare. A header's own unit or zone outranks it."""

    unit: Unit | None = None
    zone: tzinfo | None = None


def declared_in(titles: Iterable[str], *, bases: Sequence[str]) -> Declared:
    """Find the one unit and the one zone in the titles. If they name several, none counts.

    ``bases`` are the units of the table's columns. A unit that suits none of them is ignored.
    """
    text = "\n".join(title[:300] for title in titles)
    suitable_units = set()
    for word in _UNIT.findall(text):
        unit = units.named(word)
        if unit and any(unit.converts_to(base) for base in bases):
            suitable_units.add(unit)
    named_zones = {zones.named(word) for word in _ZONE.findall(text)} - {None}
    return Declared(
        unit=suitable_units.pop() if len(suitable_units) == 1 else None,
        zone=named_zones.pop() if len(named_zones) == 1 else None,
    )
