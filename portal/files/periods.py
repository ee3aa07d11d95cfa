"""Work out the span of time that a row is about, from its dates, hours, intervals and times.

Most of the care here is for the two days on which the clocks change. The spring day has no hour
ending 3 (HE3). The autumn day has 01:00 to 02:00 twice, and CAISO calls the second one HE25.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from portal import markettime
from portal.exact import Fraction
from portal.files import times
from portal.files.errors import CellError, Origin
from portal.files.hours import WrittenHour
from portal.files.options import Numbering, how_to_give
from portal.files.times import Moment
from portal.markettime import DAY, FIVE_MINUTES, HOUR, INTERVAL, PACIFIC, REPEATED_HOUR

MINUTE = timedelta(minutes=1)
LONGEST_DAYS = 3660


class Period(NamedTuple):
    """A span of time in UTC. It includes its start, and not its stop."""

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

    grid: timedelta = INTERVAL  # Each period starts and stops on a multiple of this.
    # A row of MW may be for hours 7-22. A row of MWh may not, as they could be each hour's or all.
    allows_ranges: bool = True
    by_quarter: tuple[str, ...] = ()  # Markets publish these measures every 15 minutes.
    # A sparse table leaves out quiet intervals, so its spacing says nothing of a row's length.
    is_sparse: bool = False


class When(NamedTuple):
    """The values of a row that say when it is. Each is named after its column."""

    trade_date: date | None = None
    hour_ending: WrittenHour | None = None
    hour_beginning: WrittenHour | None = None
    last_hour: WrittenHour | None = None
    repeated_hour: bool | None = None
    interval: int | None = None
    sub_interval: int | None = None
    minute: int | None = None
    start: Moment | None = None
    stop: Moment | None = None

    @property
    def hour(self) -> WrittenHour | None:
        return self.hour_beginning if self.hour_ending is None else self.hour_ending

    @property
    def moment(self) -> Moment | None:
        """Its start or, if it has none, its stop."""
        return self.stop if self.start is None else self.start

    @property
    def moment_column(self) -> str:
        return "stop" if self.start is None else "start"

    @property
    def hour_column(self) -> str:
        return "hour_beginning" if self.hour_ending is None else "hour_ending"


@dataclass(frozen=True)
class Conventions:
    """What one row cannot tell about itself. The whole table, or its sender, tells it."""

    numbering: str = Numbering.ENDING
    interval_length: timedelta = INTERVAL
    row_length: timedelta = HOUR  # A row that gives only its start or its stop lasts this long.
    minutes_end: bool = False  # The minutes run from 5 to 60, and not from 0 to 55.
    # The flag is set throughout daylight time, and not on the repeated hour alone.
    flag_means_daylight: bool = False
    hour_zone: tzinfo = PACIFIC
    time_zone: tzinfo = PACIFIC


def period_of(when: When, conventions: Conventions, timing: Timing) -> Period:
    """Return a row's period, or raise ``CellError`` if its cells disagree or name no real time."""
    if when.moment is None:
        period = _period_by_number(when, conventions)
        if not timing.allows_ranges and period.length > HOUR:
            expected = "one hour: this could be each hour's amount, or the sum"
            raise CellError(when.hour_column, expected)
    else:
        period = _period_by_time_and_number(when, conventions)

    _check_grid(when, period, timing.grid)
    if period.length > LONGEST_DAYS * DAY:
        raise CellError("stop", f"a stop within the limit of {LONGEST_DAYS:,} days of the start")
    return period


def clocks_change(day: date) -> bool:
    return len(markettime.hours(day)) != 24


def same_as(first: Origin, period: Period) -> str:
    """Say what is expected of a record that contradicts an earlier one for the same time."""
    expected = f"the same value as {first.name}, which has the same key"
    position = markettime.position(period.start)
    if position.hour_ending == 2 and REPEATED_HOUR in markettime.hours(position.trade_date):
        return f"{expected}. If this is the day's repeated hour, write it as 25 or 2*"
    return expected


def _check_grid(when: When, period: Period, grid: timedelta) -> None:
    usual_column = "interval" if when.moment is None else when.moment_column
    on_the_grid = f"a multiple of {grid // MINUTE} minutes past the hour"
    if markettime.floor(period.start, grid) != period.start:
        column = usual_column if when.minute is None else "minute"
        raise CellError(column, f"a start at {on_the_grid}")
    if markettime.floor(period.stop, grid) != period.stop:
        column = usual_column if when.stop is None else "stop"
        raise CellError(column, f"a stop at {on_the_grid}")


def _period_by_time_and_number(when: When, conventions: Conventions) -> Period:
    """A row that has both times and an hour's number is about the time that they share."""
    day = when.trade_date
    if when.hour is None or day is None:
        timed = _period_by_time(when, conventions, numbered=None)
        if day and conventions.time_zone == PACIFIC and day not in timed.dates:
            raise CellError("trade_date", f"{timed.dates.first}, the date of the row's times")
        return timed

    # Desks number the hours of a day on which the clocks change in several ways. So on such a
    # day the times decide, if the number is invalid or disagrees with them.
    try:
        numbered = _period_by_number(when, conventions)
    except CellError:
        if not clocks_change(day):
            raise
        return _period_by_time(when, conventions, numbered=None)

    timed = _period_by_time(when, conventions, numbered=numbered)
    number_gives_length = when.interval is not None or numbered.length > HOUR
    if number_gives_length and when.stop is None and timed.start == numbered.start:
        return numbered
    shared = Period(max(timed.start, numbered.start), min(timed.stop, numbered.stop))
    if shared.start < shared.stop:
        return shared
    if clocks_change(day):
        return timed
    span = f"{markettime.pacific_text(numbered.start)} to {markettime.pacific_text(numbered.stop)}"
    raise CellError(when.moment_column, f"a time in the row's hour, {span}")


def _period_by_number(when: When, conventions: Conventions) -> Period:
    """Read a row's trade date and its numbered hours, interval or minute."""
    day, hour = when.trade_date, when.hour
    if day is None:
        raise CellError("trade_date", "a value")
    if hour is None:
        return _interval_of_day(day, when.interval, conventions)
    _check_both_numbers(when, day)
    if when.sub_interval and not when.interval:
        raise CellError("sub_interval", "a blank, as the row has no interval")

    start = _start_of_hour(when, day, hour, conventions)
    last_hour = hour.last if when.last_hour is None else when.last_hour
    if last_hour != hour:
        if when.interval or when.minute is not None:
            raise CellError(when.hour_column, "one hour, as the row names a part of it")
        return Period(start, _stop_of_range(when, day, start, last_hour, conventions))
    if when.interval:
        return _interval_of_hour(start, when, conventions)
    if when.minute is not None:
        return _period_at_minute(start, when.minute, conventions)
    return Period(start, start + HOUR)


def _period_at_minute(hour: datetime, minute: int, conventions: Conventions) -> Period:
    instant = hour + minute * MINUTE
    if conventions.minutes_end:
        return Period(instant - conventions.row_length, instant)
    return Period(instant, instant + conventions.row_length)


def _check_both_numbers(when: When, day: date) -> None:
    if when.hour_ending is None or when.hour_beginning is None:
        return
    if when.hour_ending != when.hour_beginning + 1 and not clocks_change(day):
        raise CellError("hour_beginning", f"{when.hour_ending - 1}, as the row's hour ending says")


def _start_of_hour(when: When, day: date, hour: WrittenHour, conventions: Conventions) -> datetime:
    column = when.hour_column
    counts_from_zero = column == "hour_beginning" or conventions.numbering == Numbering.BEGINNING
    number = hour + 1 if counts_from_zero else int(hour)

    if conventions.numbering == Numbering.SEQUENCE:
        hour_count = len(markettime.hours(day))
        if hour.is_marked or not 1 <= number <= hour_count:
            raise CellError(column, f"one of the {hour_count} hours of {day}, in sequence")
        return markettime.day_start(day) + (number - 1) * HOUR
    if number == 0:
        raise CellError(column, f"an hour ending. Say so {how_to_give('--hours beginning')}")
    if counts_from_zero and number > 24:
        raise CellError(column, "an hour beginning, from 0 to 23")
    if conventions.hour_zone != PACIFIC and number != REPEATED_HOUR and not hour.is_marked:
        clock_time = datetime.combine(day, time()) + (number - 1) * HOUR
        return _to_utc(clock_time, conventions.hour_zone, column, is_repeat=None)

    is_autumn_day = REPEATED_HOUR in markettime.hours(day)
    if hour.is_marked or (is_autumn_day and _is_flagged_as_repeat(when, number, conventions)):
        if not is_autumn_day or number not in (2, REPEATED_HOUR):
            raise CellError(column, "a mark or flag only on the autumn day's repeated 01:00-02:00")
        number = REPEATED_HOUR
    return _start_of_hour_ending(day, number, column)


def _start_of_hour_ending(day: date, number: int, column: str) -> datetime:
    try:
        markettime.slots_of_hour(day, number)  # Its error says which hours the day has.
    except ValueError as error:
        expected = str(error)
        if number == 3:  # Only the spring day lacks it.
            expected += f". If its hours run 1 to 23, say so {how_to_give('--hours sequence')}"
        raise CellError(column, expected) from error
    return markettime.hours(day)[number]


def _is_flagged_as_repeat(when: When, hour_ending: int, conventions: Conventions) -> bool:
    # A daylight flag is off for the rest of the autumn day too, so it tells only the HE2s apart.
    if conventions.flag_means_daylight and hour_ending != 2:
        return False
    return bool(_is_repeat(when, conventions))


def _is_repeat(when: When, conventions: Conventions) -> bool | None:
    """Whether the row's flag picks the second of two equal times, or ``None`` if it has none."""
    if when.repeated_hour is None:
        return None
    if conventions.flag_means_daylight:
        return not when.repeated_hour  # The second time round is in standard time.
    return when.repeated_hour


def _stop_of_range(
    when: When, day: date, start: datetime, last: int, conventions: Conventions
) -> datetime:
    stop = _start_of_hour(when, day, WrittenHour(last), conventions) + HOUR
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
    period = _period_at_minute(hour, when.minute, conventions)
    if not interval.start <= period.start < interval.stop:
        raise CellError("minute", f"a minute of interval {when.interval}")
    return period


def _interval_of_day(day: date, interval: int | None, conventions: Conventions) -> Period:
    """With no hour, intervals are counted through the day."""
    length, midnight = conventions.interval_length, markettime.day_start(day)
    count = (markettime.day_stop(day) - midnight) // length
    if not interval or interval > count:
        raise CellError("interval", f"a whole number from 1 to {count}, as the row has no hour")
    return Period(midnight + (interval - 1) * length, midnight + interval * length)


def _period_by_time(when: When, conventions: Conventions, *, numbered: Period | None) -> Period:
    """Read a row's start, its stop or both.

    ``numbered`` is what the row's hour says, which can tell the autumn day's two 01:00s apart.
    """
    length = conventions.interval_length if when.interval else conventions.row_length
    is_repeat = _is_repeat(when, conventions)
    if numbered is not None:
        hour_ending = markettime.position(numbered.start).hour_ending
        if hour_ending in (2, REPEATED_HOUR):
            is_repeat = hour_ending == REPEATED_HOUR

    if when.start is not None:
        written_start = _with_date(when.start, when.trade_date, "start")
    else:
        # A stop of 00:00 is the end of the trade date, and not its start.
        written_start = _with_date(when.stop or DAY, when.trade_date, "stop") - length
    start = _to_utc(written_start, conventions.time_zone, when.moment_column, is_repeat=is_repeat)
    if when.start is None or when.stop is None:
        return Period(start, start + length)

    stop = _stop_after(start, when.stop, written_start.tzinfo or conventions.time_zone)
    if stop <= start:
        raise CellError("stop", "a time after the start")
    return Period(start, stop)


def _with_date(moment: Moment, day: date | None, column: str) -> datetime:
    if isinstance(moment, datetime):
        return moment
    if day is None:
        raise CellError(column, "a date with the time, or a column trade_date")
    return datetime.combine(day, time()) + moment


def _to_utc(written: datetime, zone: tzinfo, column: str, *, is_repeat: bool | None) -> datetime:
    """A time that the clocks skip is refused, and one that they repeat needs ``is_repeat``."""
    local = written if written.tzinfo else written.replace(tzinfo=zone)
    if times.is_at_clock_change(local):
        # A skipped time comes back from UTC as another.
        exists = local.astimezone(UTC).astimezone(local.tzinfo).time() == local.time()
        if is_repeat is None or not exists:
            raise CellError(column, times.NEEDS_OFFSET)
        local = local.replace(fold=int(is_repeat))
    return local.astimezone(UTC)


def _stop_after(start: datetime, stop: Moment, zone: tzinfo) -> datetime:
    """The first time after the start that the clocks show the stop."""
    if isinstance(stop, datetime) and stop.tzinfo:
        return stop.astimezone(UTC)
    local_start = start.astimezone(zone)
    clock_start = local_start.replace(tzinfo=None)
    clock_stop = _with_date(stop, local_start.date(), "stop")

    elapsed = clock_stop - clock_start
    rest_of_hour = HOUR - local_start.minute * MINUTE
    if times.is_at_clock_change(local_start) and -HOUR < elapsed <= rest_of_hour:
        # A row in either of the autumn day's two 01:00s ends at "02:00", or at "01:00" again.
        return start + (elapsed if elapsed > timedelta(0) else elapsed + HOUR)
    if isinstance(stop, timedelta) and clock_stop <= clock_start:
        clock_stop += DAY  # The row runs past midnight.
    return clock_stop.replace(tzinfo=zone, fold=0).astimezone(UTC)


@lru_cache(maxsize=16384)
def _slots(period: Period) -> list[tuple[date, range]]:
    by_day = []
    for day in period.dates:
        midnight = markettime.day_start(day)
        first_slot = (period.start - midnight) // INTERVAL
        stop_slot, remainder = divmod(period.stop - midnight, INTERVAL)
        if remainder:
            stop_slot += 1  # A slot counts even if only part of it is touched.
        slot_count = len(markettime.intervals(day))
        by_day.append((day, range(max(0, first_slot), min(slot_count, stop_slot))))
    return by_day
