"""Time zones, as a header, a column or a sender names them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from portal.files.cells import Style, loosely
from portal.markettime import PACIFIC

PACIFIC_STANDARD = timezone(timedelta(hours=-8))

# For each region: its zone in prevailing time, and its standard offset in hours.
_REGIONS = {
    "pacific": (PACIFIC, -8),
    "mountain": (ZoneInfo("America/Denver"), -7),
    "central": (ZoneInfo("America/Chicago"), -6),
    "eastern": (ZoneInfo("America/New_York"), -5),
}
_OFFSET = re.compile(r"(?i)(?:UTC|GMT)? ?([+-])(2[0-3]|[01]?\d)(?::?([0-5]\d))?", re.ASCII)


def zone(cell: str, style: Style) -> tzinfo:
    if found := named(cell) or _offset(cell):
        return found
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
    for region, (prevailing, hours) in _REGIONS.items():
        standard, daylight = timezone(timedelta(hours=hours)), timezone(timedelta(hours=hours + 1))
        letter = region[0]
        for name in (region, f"{region}time", f"{region}prevailing", f"{region}prevailingtime"):
            names[name] = prevailing
        names[f"{letter}t"] = names[f"{letter}pt"] = prevailing
        names[f"{letter}st"] = names[f"{region}standardtime"] = standard
        names[f"{letter}dt"] = names[f"{region}daylighttime"] = daylight
    return names


_database_names = cache(available_timezones)  # Listing them reads the disk.
