"""Time zones, as a header, a column or a sender names them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from portal.files.cells import Style, loosely
from portal.markettime import PACIFIC

PACIFIC_STANDARD = timezone(timedelta(hours=-8))


class _Region(NamedTuple):
    name: str
    prevailing: tzinfo  # Prevailing time is what the clocks show, in winter and in summer.
    standard_offset_hours: int


_REGIONS = (
    _Region("pacific", PACIFIC, -8),
    _Region("mountain", ZoneInfo("America/Denver"), -7),
    _Region("central", ZoneInfo("America/Chicago"), -6),
    _Region("eastern", ZoneInfo("America/New_York"), -5),
)
_OFFSET = re.compile(r"(?i)(?:UTC|GMT)? ?([+-])(2[0-3]|[01]?\d)(?::?([0-5]\d))?", re.ASCII)


def zone(cell: str, style: Style) -> tzinfo:
    """Parse a zone's usual name, an offset from UTC, or a name in the zone database."""
    if known_zone := named(cell) or _offset(cell):
        return known_zone
    if "/" in cell and cell in _database_names():
        return ZoneInfo(cell)
    raise ValueError("a time zone such as PPT, PDT, UTC, UTC-8 or America/Los_Angeles")


def named(text: str) -> tzinfo | None:
    return _usual_names().get(loosely(text))


def _offset(text: str) -> tzinfo | None:
    match = _OFFSET.fullmatch(text)
    if match is None:
        return None
    sign, hours, minutes = match.groups()
    size = timedelta(hours=int(hours), minutes=int(minutes or 0))
    return timezone(-size if sign == "-" else size)


@cache
def _usual_names() -> dict[str, tzinfo]:
    names: dict[str, tzinfo] = {"z": UTC, "utc": UTC, "gmt": UTC, "local": PACIFIC}
    for region in _REGIONS:
        standard = timezone(timedelta(hours=region.standard_offset_hours))
        daylight = timezone(timedelta(hours=region.standard_offset_hours + 1))
        initial = region.name[0]
        for ending in ("", "time", "prevailing", "prevailingtime"):
            names[f"{region.name}{ending}"] = region.prevailing
        names[f"{initial}t"] = names[f"{initial}pt"] = region.prevailing
        names[f"{initial}st"] = names[f"{region.name}standardtime"] = standard
        names[f"{initial}dt"] = names[f"{region.name}daylighttime"] = daylight
    return names


_database_names = cache(available_timezones)  # Listing them reads the disk.
