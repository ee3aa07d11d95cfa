"""Market time: trade dates, hours ending and 15-minute intervals.

Instants are aware UTC datetimes. People use Pacific Prevailing Time, numbered as OASIS does: the
spring day has no HE3, and the autumn day's repeated 01:00-02:00 is HE25.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

PACIFIC = ZoneInfo("America/Los_Angeles")
DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
INTERVAL = timedelta(minutes=15)
FIVE_MINUTES = timedelta(minutes=5)
REPEATED_HOUR = 25

# A date outside these years is a typing mistake, and the bound keeps date arithmetic in range.
YEARS = range(1990, 2200)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Position:
    """An interval as a scheduler names it."""

    trade_date: date
    hour_ending: int
    interval: int

    def __str__(self) -> str:
        return f"{self.trade_date} HE{self.hour_ending} interval {self.interval}"


@dataclass(frozen=True, slots=True)
class DateRange:
    """Trade dates from ``first`` to ``last``, both included. ``date.max`` stands for no end."""

    first: date = date.min
    last: date = date.max

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __iter__(self) -> Iterator[date]:
        return (self.first + DAY * offset for offset in range(len(self)))

    def __len__(self) -> int:
        return max(0, (self.last - self.first).days + 1)

    def __or__(self, other: "DateRange") -> "DateRange":
        """The smallest range that holds both."""
        return DateRange(min(self.first, other.first), max(self.last, other.last))

    def __and__(self, other: "DateRange") -> "DateRange":
        """The dates that are in both."""
        return DateRange(max(self.first, other.first), min(self.last, other.last))

    def __str__(self) -> str:
        if self.first == date.min:
            return "all dates" if self.last == date.max else f"until {self.last}"
        if self.last == date.max:
            return f"{self.first} onward"
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    def overlaps(self, other: "DateRange") -> bool:
        return self.first <= other.last and other.first <= self.last


def one_day(day: date) -> DateRange:
    return DateRange(day, day)


def merged(spans: Iterable[DateRange]) -> list[DateRange]:
    """The same dates, in as few ranges as can hold them."""
    result: list[DateRange] = []
    for span in sorted(spans, key=lambda span: span.first):
        if result and (span.first - result[-1].last).days <= 1:
            result[-1] |= span
        else:
            result.append(span)
    return result


def trade_date(instant: datetime) -> date:
    """The market's date at an instant. A trade date runs from midnight to midnight, Pacific."""
    return instant.astimezone(PACIFIC).date()


def trade_dates(start: datetime, stop: datetime) -> DateRange:
    """The dates that a span touches. The span excludes its stop."""
    return DateRange(trade_date(start), trade_date(stop - timedelta.resolution))


@lru_cache(maxsize=1024)
def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), PACIFIC).astimezone(UTC)


def day_stop(day: date) -> datetime:
    """The first instant of the next trade date."""
    return day_start(day + DAY)


def month_of(day: date) -> DateRange:
    first = day.replace(day=1)
    return DateRange(first, (first + 31 * DAY).replace(day=1) - DAY)


def floor(instant: datetime, step: timedelta) -> datetime:
    """The start of the hour or interval that holds the instant."""
    return instant - (instant - _EPOCH) % step


def steps(start: datetime, stop: datetime, step: timedelta = INTERVAL) -> Iterator[datetime]:
    """The start of each interval that the span overlaps."""
    current = floor(start, step)
    while current < stop:
        yield current
        current += step


@lru_cache(maxsize=8192)
def position(instant: datetime) -> Position:
    """The trade date, hour ending and interval that hold an instant."""
    local = instant.astimezone(PACIFIC)
    hour_ending = REPEATED_HOUR if local.fold else local.hour + 1
    return Position(local.date(), hour_ending, local.minute // 15 + 1)


@lru_cache(maxsize=1024)
def hours(day: date) -> Mapping[int, datetime]:
    """The start of each of the day's 23, 24 or 25 hours, by hour ending and in time order."""
    return {
        position(start).hour_ending: start for start in steps(day_start(day), day_stop(day), HOUR)
    }


@lru_cache(maxsize=1024)
def intervals(day: date) -> tuple[datetime, ...]:
    """The start of each of the day's 92, 96 or 100 intervals. An index into it is a *slot*."""
    return tuple(steps(day_start(day), day_stop(day)))


def slot_of(instant: datetime) -> int:
    """The place, from zero, of the instant's interval in its trade date."""
    return (instant - day_start(trade_date(instant))) // INTERVAL


@lru_cache(maxsize=8192)
def slots_of_hour(day: date, hour_ending: int, interval: int | None = None) -> range:
    """The slot of the interval, or all four of the hour when none is named."""
    hour = hours(day).get(hour_ending)
    if hour is None:
        numbering = {23: "1 to 24 without 3", 24: "1 to 24", 25: "1 to 25"}[len(hours(day))]
        raise ValueError(f"an hour of {day}, which runs HE {numbering}")
    first = slot_of(hour)
    if interval:
        return range(first + interval - 1, first + interval)
    return range(first, first + 4)


def utc_text(instant: datetime) -> str:
    """As files and the API write an instant: 2026-07-15T16:00:00Z."""
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def pacific_text(instant: datetime) -> str:
    """As people read an instant: 2026-07-15 09:00 PDT."""
    local = instant.astimezone(PACIFIC)
    return local.strftime("%Y-%m-%d %H:%M:%S %Z" if local.second else "%Y-%m-%d %H:%M %Z")
