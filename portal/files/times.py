"""Parsers for dates and times, as ISO, Americans and Excel write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone

from portal.files import zones
from portal.files.cells import Style
from portal.markettime import PACIFIC, YEARS

_MONTH_FIRST = re.compile(
    r"(?P<month>\d{1,2})(?P<mark>[/.-])(?P<day>\d{1,2})(?P=mark)(?P<year>\d{4}|\d\d)", re.ASCII
)
_DATE_FORMATS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%A, %B %d, %Y",
)
# Python would also read a week number, or any digit as the separator before a time.
_ISO_START = re.compile(r"(\d{4}-\d\d-\d\d|\d{8})([T ]|$)")
_DATE_AND_TIME = re.compile(
    r"(?P<date>.+?)[T ]+(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d(\.\d{1,9})?))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[PMCE][SD]T|P?PT|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
# Excel keeps a time as the number of days since its epoch.
_EXCEL_SERIAL = re.compile(r"[3-7]\d{4}([.,]\d{1,15})?", re.ASCII)
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a serial number has no zone
_NO_END = re.compile(r"(9999-12-31|12/31/9999|2958465)([T ]|$)")
_ANY_DAY = datetime(2000, 1, 1)  # noqa: DTZ001 - it carries a time of day, which has no zone
_EXCEL_ERROR = timedelta(milliseconds=5)
_SECONDS_PER_DAY = 86_400
_IN_YEARS = f"from {YEARS[0]} to {YEARS[-1]}"

NEEDS_OFFSET = (
    "a time with its offset: the clocks change then, so in Pacific time this one "
    "is ambiguous or does not exist"
)

# A moment is a date and time, or only the time since midnight.
Moment = datetime | timedelta


def day(cell: str, style: Style) -> date:
    """Parse a date. Spreadsheets add a time of midnight, which is allowed."""
    parsed = _datetime(cell)
    if parsed is None or parsed.time() != datetime.min.time():
        raise ValueError(f"a date such as 2026-07-15 or 7/15/2026, {_IN_YEARS}")
    return parsed.date()


def last_day(cell: str, style: Style) -> date | None:
    """Databases write "no end" as the last day of the year 9999."""
    return None if _NO_END.match(cell) else day(cell, style)


def instant(cell: str, style: Style) -> datetime:
    """Parse a time to UTC. With no offset it is Pacific, unless the style names another zone."""
    parsed = _datetime(cell)
    if parsed is None:
        raise ValueError(f"a time such as 2026-07-15T09:00:00-07:00, {_IN_YEARS}")
    if parsed.tzinfo is None:
        usual_zone = UTC if style.in_utc else PACIFIC
        parsed = parsed.replace(tzinfo=style.zone or usual_zone)
    if is_at_clock_change(parsed):
        raise ValueError(NEEDS_OFFSET)
    return parsed.astimezone(UTC)


def table_instant(cell: str, style: Style) -> datetime:
    """Parse an instant that may have been through a spreadsheet."""
    return on_the_minute(instant(cell, style))


def moment(cell: str, style: Style) -> Moment:
    """Parse a date and time as written, or a time of day whose date is elsewhere in its row."""
    if parsed := _datetime(cell):
        return on_the_minute(parsed)
    if (since_midnight := time_of_day(cell)) is None:
        raise ValueError(f"a time such as 2026-07-15 09:00 or 09:00, {_IN_YEARS}")
    return since_midnight


def time_of_day(cell: str) -> timedelta | None:
    """Read the time since midnight in 06:00, 0600, 6 AM, 24:00, or Excel's 0.25."""
    if re.fullmatch(r"0[.,]\d{1,17}", cell, re.ASCII):
        return _excel_days(cell)
    cell = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", cell)  # 0600 becomes 06:00.
    cell = re.sub(r"(?i)^(\d\d?) ?([AP]M)$", r"\1:00 \2", cell)  # 6 AM becomes 6:00 AM.
    if not re.match(r" *\d\d?:", cell):
        return None  # Every header is tried as an hour, and trying each format of date is slow.
    parsed = _spelled(f"{_ANY_DAY.date()} {cell}")
    if parsed is None or parsed.tzinfo:
        return None
    return on_the_minute(parsed) - _ANY_DAY


def on_the_minute(at: datetime) -> datetime:
    """Excel keeps times as floats, so a filled-down 06:00 can come back as 05:59:59.999."""
    if at.second == 0 and at.microsecond == 0:
        return at
    nearest = (at + timedelta(seconds=30)).replace(second=0, microsecond=0)
    return nearest if abs(nearest - at) <= _EXCEL_ERROR else at


def is_at_clock_change(local: datetime) -> bool:
    """Whether the clocks show this time twice, or skip it."""
    if isinstance(local.tzinfo, timezone):
        return False  # A fixed offset never changes.
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


def _datetime(cell: str) -> datetime | None:
    parsed = _iso(cell) or _excel(cell) or _spelled(cell)
    return parsed if parsed and parsed.year in YEARS else None


def _iso(cell: str) -> datetime | None:
    if _ISO_START.match(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    return None


def _excel(cell: str) -> datetime | None:
    return _EXCEL_EPOCH + _excel_days(cell) if _EXCEL_SERIAL.fullmatch(cell) else None


def _excel_days(cell: str) -> timedelta:
    """Read a number of days to the nearest second."""
    days = float(cell.replace(",", "."))
    return timedelta(seconds=round(days * _SECONDS_PER_DAY))


def _spelled(cell: str) -> datetime | None:
    """Read a date as people write it, with or without a time and a zone."""
    match = _DATE_AND_TIME.fullmatch(cell)
    if match is None:
        return _date(cell)
    midnight = _date(match["date"])
    if midnight is None or midnight.year not in YEARS:
        return midnight  # Adding a time to the last possible date would overflow.
    since_midnight = _since_midnight(match)
    if since_midnight is None:
        return None
    try:
        zone = zones.zone(match["zone"], Style()) if match["zone"] else None
    except ValueError:
        return None
    return (midnight + since_midnight).replace(tzinfo=zone)


def _since_midnight(match: re.Match[str]) -> timedelta | None:
    hour, minute, second = int(match["hour"]), int(match["minute"]), float(match["second"] or 0)
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour %= 12
        if match["half"].upper() == "PM":
            hour += 12
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or since_midnight > timedelta(days=1):
        return None
    return since_midnight


def _date(cell: str) -> datetime | None:
    match = _MONTH_FIRST.fullmatch(cell)
    formats = (_month_first_format(match),) if match else _DATE_FORMATS
    for date_format in formats:
        with suppress(ValueError):
            return datetime.strptime(cell, date_format)  # noqa: DTZ007 - the caller adds the zone
    return None


def _month_first_format(match: re.Match[str]) -> str:
    """Return the format of a date such as 7/15/2026, unless it may have the day first."""
    month, day_of_month, mark = int(match["month"]), int(match["day"]), match["mark"]
    # Dots are usual where the day comes first.
    if month > 12 or (mark == "." and month != day_of_month):
        raise ValueError(
            "a date such as 2026-07-15, or 7/15/2026 with the month first; "
            "this one may have the day first"
        )
    year = "%Y" if len(match["year"]) == 4 else "%y"
    return f"%m{mark}%d{mark}{year}"
