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
    """A header's own unit or zone outranks these."""

    unit: Unit | None = None
    zone: tzinfo | None = None


def declared_in(titles: Iterable[str], *, bases: Sequence[str]) -> Declared:
    """``bases`` are the table's own units. Titles that name several units declare none."""
    text = "\n".join(title[:300] for title in titles)
    named_units = filter(None, map(units.named, _UNIT.findall(text)))
    suitable = {unit for unit in named_units if any(map(unit.converts_to, bases))}
    named_zones = set(filter(None, map(zones.named, _ZONE.findall(text))))
    return Declared(
        unit=suitable.pop() if len(suitable) == 1 else None,
        zone=named_zones.pop() if len(named_zones) == 1 else None,
    )
