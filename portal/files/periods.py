"""The span of time that a row is about, from its dates, hours, intervals and times."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from portal import markettime
from portal.exact import Fraction
from portal.files import times
from portal.files.errors import CellError, Origin
from portal.files.hours import Hour
from portal.files.options import Numbering, how_to_give
from portal.files.times import Moment
from portal.markettime import DAY, FIVE_MINUTES, HOUR, INTERVAL, PACIFIC, REPEATED_HOUR

MINUTE = timedelta(minutes=1)
LONGEST_DAYS = 3660


class Period(NamedTuple):
    """In UTC. It includes its start, and not its stop."""

    start: datetime
    stop: datetime

    @property
    def length(self) -> timedelta:
        return self.stop - self.start

    @property
    def hours(self) -> Fraction:
        return Fraction(self.length // MINUTE, 60)

    @property
    def dates(self) -> markettime.DateRange:
        return markettime.trade_dates(self.start, self.stop)

    def slots(self) -> list[tuple[date, range]]:
        """The 15-minute slots that it touches on each trade date."""
        return _slots(self)

    def slots_on(self, trade_date: date) -> range:
        """The 15-minute slots that it touches on one of its trade dates."""
        return dict(_slots(self))[trade_date]


@dataclass(frozen=True)
class Timing:
    """What periods a kind of table may have."""

    grid: timedelta = INTERVAL  # Each starts and stops on a multiple of this.
    # Whether a row may be for hours 7-22. MW hold in each, but MWh could be each hour's or all.
    allows_ranges: bool = True
    by_quarter: tuple[str, ...] = ()  # The measures that markets publish every 15 minutes.
    # Whether a table leaves out quiet intervals, so that a gap says nothing of a row's length.
    is_sparse: bool = False


class When(NamedTuple):
    """The values of a row that say when it is. Each is named after its column."""

    trade_date: date | None = None
    hour_ending: Hour | None = None
    hour_beginning: Hour | None = None
    last_hour: Hour | None = None
    repeated_hour: bool | None = None
    interval: int | None = None
    sub_interval: int | None = None
    minute: int | None = None
    start: Moment | None = None
    stop: Moment | None = None

    @property
    def hour(self) -> Hour | None:
        return self.hour_beginning if self.hour_ending is None else self.hour_ending

    @property
    def hour_column(self) -> str:
        return "hour_beginning" if self.hour_ending is None else "hour_ending"


@dataclass(frozen=True)
class Conventions:
    """What one row cannot tell about itself. The whole table, or its sender, tells it."""

    numbering: str = Numbering.ENDING
    interval_length: timedelta = INTERVAL
    row_length: timedelta = HOUR  # Of a row that gives its start or its stop, but not both.
    minutes_end: bool = False  # Whether the minutes run from 5 to 60, and not from 0 to 55.
    flag_means_daylight: bool = False  # Otherwise the flag is set on the repeated hour alone.
    hour_zone: tzinfo = PACIFIC
    time_zone: tzinfo = PACIFIC


def period_of(when: When, conventions: Conventions, timing: Timing) -> Period:
    """Raises ``CellError`` if the row's cells disagree, or name no time that exists."""
    if when.start is None and when.stop is None:
        period, column = _numbered(when, conventions), "interval"
    else:
        period, column = _agreed(when, conventions), "stop" if when.start is None else "start"

    if not timing.allows_ranges and period.length > HOUR and column == "interval":
        raise CellError(when.hour_column, "one hour: this could be each hour's amount, or the sum")
    step = f"a multiple of {timing.grid // MINUTE} minutes past the hour"
    if markettime.floor(period.start, timing.grid) != period.start:
        raise CellError("minute" if when.minute is not None else column, f"a start at {step}")
    if markettime.floor(period.stop, timing.grid) != period.stop:
        raise CellError("stop" if when.stop is not None else column, f"a stop at {step}")
    if period.length > LONGEST_DAYS * DAY:
        raise CellError("stop", f"a stop within the limit of {LONGEST_DAYS:,} days of the start")
    return period


def clocks_change(day: date) -> bool:
    return len(markettime.hours(day)) != 24


def same_as(first: Origin, period: Period) -> str:
    """What is expected of a record that gives other values for the time of an earlier one."""
    expected = f"the same value as {first.name}, which has the same key"
    position = markettime.position(period.start)
    if position.hour_ending == 2 and REPEATED_HOUR in markettime.hours(position.trade_date):
        return f"{expected}. If this is the day's repeated hour, write it as 25 or 2*"
    return expected


def _agreed(when: When, conventions: Conventions) -> Period:
    """A row with times. If it has an hour's number too, it is about the time that they share."""
    day = when.trade_date
    if when.hour is None or day is None:
        timed = _timed(when, conventions, near=None)
        if day and conventions.time_zone == PACIFIC and day not in timed.dates:
            raise CellError("trade_date", f"{timed.dates.first}, the date of the row's times")
        return timed

    numbered = None
    with suppress(*([CellError] if clocks_change(day) else [])):
        numbered = _numbered(when, conventions)
    timed = _timed(when, conventions, near=numbered)
    if numbered:
        says_its_length = when.interval is not None or numbered.length > HOUR
        if says_its_length and when.stop is None and timed.start == numbered.start:
            return numbered
        shared = Period(max(timed.start, numbered.start), min(timed.stop, numbered.stop))
        if shared.start < shared.stop:
            return shared
    if numbered is None or clocks_change(day):
        return timed  # Desks number that day's hours in several ways, so the times decide.
    span = " to ".join(map(markettime.pacific_text, numbered))
    raise CellError("stop" if when.start is None else "start", f"a time in the row's hour, {span}")


def _numbered(when: When, conventions: Conventions) -> Period:
    day, hour = when.trade_date, when.hour
    if day is None:
        raise CellError("trade_date", "a value")
    if hour is None:
        return _interval_of_day(day, when.interval, conventions)
    _check_both_numbers(when, day)
    if when.sub_interval and not when.interval:
        raise CellError("sub_interval", "a blank, as the row has no interval")

    start = _start_of_hour(when, day, hour, conventions)
    last = hour.last if when.last_hour is None else when.last_hour
    if last != hour:
        if when.interval or when.minute is not None:
            raise CellError(when.hour_column, "one hour, as the row names a part of it")
        return Period(start, _stop_of_range(when, day, start, last, conventions))
    if when.interval:
        return _interval_of_hour(start, when, conventions)
    if when.minute is not None:
        start += when.minute * MINUTE - conventions.row_length * conventions.minutes_end
        return Period(start, start + conventions.row_length)
    return Period(start, start + HOUR)


def _check_both_numbers(when: When, day: date) -> None:
    if when.hour_ending is None or when.hour_beginning is None:
        return
    if when.hour_ending != when.hour_beginning + 1 and not clocks_change(day):
        raise CellError("hour_beginning", f"{when.hour_ending - 1}, as the row's hour ending says")


def _start_of_hour(when: When, day: date, hour: Hour, conventions: Conventions) -> datetime:
    column, starts = when.hour_column, markettime.hours(day)
    counts_from_zero = column == "hour_beginning" or conventions.numbering == Numbering.BEGINNING
    number = hour + 1 if counts_from_zero else int(hour)

    if conventions.numbering == Numbering.SEQUENCE:
        if hour.is_marked or not 1 <= number <= len(starts):
            raise CellError(column, f"one of the {len(starts)} hours of {day}, in sequence")
        return markettime.day_start(day) + (number - 1) * HOUR
    if number == 0:
        raise CellError(column, f"an hour ending. Say so {how_to_give('--hours beginning')}")
    if counts_from_zero and number > 24:
        raise CellError(column, "an hour beginning, from 0 to 23")
    if conventions.hour_zone != PACIFIC and number != REPEATED_HOUR and not hour.is_marked:
        wall = datetime.combine(day, time()) + (number - 1) * HOUR
        return _in_zone(wall, conventions.hour_zone, column, is_repeat=None)

    is_flagged = _is_repeat(when, conventions) and (
        number == 2 or not conventions.flag_means_daylight
    )
    if hour.is_marked or (is_flagged and REPEATED_HOUR in starts):
        if number not in (2, REPEATED_HOUR) or REPEATED_HOUR not in starts:
            raise CellError(column, "a mark or flag only on the autumn day's repeated 01:00-02:00")
        number = REPEATED_HOUR
    try:
        markettime.slots_of_hour(day, number)
    except ValueError as error:
        hint = f". If its hours run 1 to 23, say so {how_to_give('--hours sequence')}"
        raise CellError(column, f"{error}{hint if number == 3 else ''}") from error
    return starts[number]


def _is_repeat(when: When, conventions: Conventions) -> bool | None:
    """What the row's flag says of a time that the autumn day has twice."""
    if when.repeated_hour is None:
        return None
    return when.repeated_hour != conventions.flag_means_daylight


def _stop_of_range(
    when: When, day: date, start: datetime, last: int, conventions: Conventions
) -> datetime:
    stop = _start_of_hour(when, day, Hour(last), conventions) + HOUR
    if last == REPEATED_HOUR and start == markettime.day_start(day):
        return markettime.day_stop(day)  # 1-25 is the whole day in either numbering.
    if stop <= start:
        raise CellError(when.hour_column, "hours that run forward within one trade date")
    return stop


def _interval_of_hour(hour: datetime, when: When, conventions: Conventions) -> Period:
    assert when.interval
    length = conventions.interval_length
    if when.interval > HOUR // length:
        raise CellError("interval", f"a whole number from 1 to {HOUR // length}")
    interval = Period(hour + (when.interval - 1) * length, hour + when.interval * length)
    if when.sub_interval and length == INTERVAL:
        start = interval.start + (when.sub_interval - 1) * FIVE_MINUTES
        return Period(start, start + FIVE_MINUTES)
    if when.minute is None or conventions.row_length >= length:
        return interval
    # The row is for five minutes, and also names the 15-minute interval that holds them.
    start = hour + when.minute * MINUTE - conventions.row_length * conventions.minutes_end
    if not interval.start <= start < interval.stop:
        raise CellError("minute", f"a minute of interval {when.interval}")
    return Period(start, start + conventions.row_length)


def _interval_of_day(day: date, interval: int | None, conventions: Conventions) -> Period:
    """With no hour, intervals are counted through the day."""
    length, midnight = conventions.interval_length, markettime.day_start(day)
    count = (markettime.day_stop(day) - midnight) // length
    if not interval or interval > count:
        raise CellError("interval", f"a whole number from 1 to {count}, as the row has no hour")
    return Period(midnight + (interval - 1) * length, midnight + interval * length)


def _timed(when: When, conventions: Conventions, *, near: Period | None) -> Period:
    """``near`` is what the row's hour says, which can tell the autumn day's two 01:00s apart."""
    length = conventions.interval_length if when.interval else conventions.row_length
    is_repeat = _is_repeat(when, conventions)
    if near and markettime.position(near.start).hour_ending in (2, REPEATED_HOUR):
        is_repeat = markettime.position(near.start).hour_ending == REPEATED_HOUR

    if when.start is not None:
        column, written = "start", _dated(when.start, when.trade_date, "start")
    else:
        assert when.stop is not None
        column, written = "stop", _dated(when.stop or DAY, when.trade_date, "stop") - length
    start = _in_zone(written, conventions.time_zone, column, is_repeat=is_repeat)
    if when.start is None or when.stop is None:
        return Period(start, start + length)

    stop = _stop_after(start, when.stop, written.tzinfo or conventions.time_zone)
    if stop <= start:
        raise CellError("stop", "a time after the start")
    return Period(start, stop)


def _dated(moment: Moment, day: date | None, column: str) -> datetime:
    if isinstance(moment, datetime):
        return moment
    if day is None:
        raise CellError(column, "a date with the time, or a column trade_date")
    return datetime.combine(day, time()) + moment


def _in_zone(written: datetime, zone: tzinfo, column: str, *, is_repeat: bool | None) -> datetime:
    local = written if written.tzinfo else written.replace(tzinfo=zone)
    if times.is_at_clock_change(local):
        exists = local.astimezone(UTC).astimezone(local.tzinfo).time() == local.time()
        if is_repeat is None or not exists:
            raise CellError(column, times.NEEDS_OFFSET)
        local = local.replace(fold=int(is_repeat))
    return local.astimezone(UTC)


def _stop_after(start: datetime, stop: Moment, zone: tzinfo) -> datetime:
    """The first time after the start that the clocks show the stop."""
    if isinstance(stop, datetime) and stop.tzinfo:
        return stop.astimezone(UTC)
    local = start.astimezone(zone)
    wall_start, wall_stop = local.replace(tzinfo=None), _dated(stop, local.date(), "stop")
    elapsed = wall_stop - wall_start
    if times.is_at_clock_change(local) and -HOUR < elapsed <= HOUR - local.minute * MINUTE:
        # A row in either of the autumn day's two 01:00s ends at "02:00", or at "01:00" again.
        return start + (elapsed % HOUR or HOUR)
    if isinstance(stop, timedelta) and wall_stop <= wall_start:
        wall_stop += DAY
    return wall_stop.replace(tzinfo=zone, fold=0).astimezone(UTC)


@lru_cache(maxsize=16384)
def _slots(period: Period) -> list[tuple[date, range]]:
    by_day = []
    for day in period.dates:
        midnight, count = markettime.day_start(day), len(markettime.intervals(day))
        first = (period.start - midnight) // INTERVAL
        after_last = -((midnight - period.stop) // INTERVAL)
        by_day.append((day, range(max(0, first), min(count, after_last))))
    return by_day
