"""Learn what no single row shows, such as how long the rows last, by reading a whole table."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from portal import markettime
from portal.files.periods import When
from portal.markettime import FIVE_MINUTES, HOUR, INTERVAL, REPEATED_HOUR

_QUARTERS_IN_AN_HOUR = 4
_QUARTERS_IN_THE_LONGEST_DAY = 100


class SeriesKey(NamedTuple):
    """Rows with the same key give one quantity at different times."""

    measure: str
    key_cells: tuple[str, ...]


@dataclass
class _Spacing:
    """The times at which some rows start, as far as they show how long each row is."""

    first: When | None = None
    has_several_times: bool = False
    step: timedelta = HOUR

    def add(self, when: When, minute: int) -> None:
        if self.first is None:
            self.first = when
        elif when != self.first:
            self.has_several_times = True

        if minute % 15 != 0:
            self.step = FIVE_MINUTES
        elif minute % 60 != 0:
            self.step = min(self.step, INTERVAL)


class Survey:
    """It is shown every row of a table, and then answers for the table as a whole."""

    def __init__(self) -> None:
        self.minutes_end = False
        self.flag_means_daylight = False
        self._highest_interval = 0
        self._by_series: dict[SeriesKey, _Spacing] = defaultdict(_Spacing)
        self._by_measure: dict[str, _Spacing] = defaultdict(_Spacing)

    def see(self, series: SeriesKey, when: When) -> None:
        self._highest_interval = max(self._highest_interval, when.interval or 0)
        if when.minute == 60:  # No row starts at minute 60.
            self.minutes_end = True
        if when.repeated_hour and not _may_be_in_repeated_hour(when):
            self.flag_means_daylight = True
        minute = _minute_of(when)
        if minute is not None:
            self._by_series[series].add(when, minute)
            self._by_measure[series.measure].add(when, minute)

    def interval_length(self, *, counts_through_the_day: bool) -> timedelta:
        """Intervals are of 15 minutes, unless one has too high a number for that."""
        most = _QUARTERS_IN_THE_LONGEST_DAY if counts_through_the_day else _QUARTERS_IN_AN_HOUR
        return FIVE_MINUTES if self._highest_interval > most else INTERVAL

    def row_length(self, series: SeriesKey, *, is_sparse: bool, is_by_quarter: bool) -> timedelta:
        """One table may hold hourly rows for one market ID, and 15-minute rows for another.

        A series goes by its own spacing if that shows anything, and otherwise by its measure's.
        """
        of_series = self._by_series[series]
        if of_series.has_several_times and not is_sparse:
            return of_series.step
        step = self._by_measure[series.measure].step
        return min(step, INTERVAL) if is_by_quarter else step


def _minute_of(when: When) -> int | None:
    """The minute at which a row starts or stops. A row that gives both needs no survey."""
    if when.start is not None and when.stop is not None:
        return None
    if when.moment is None:
        return when.minute
    if isinstance(when.moment, datetime):
        return when.moment.minute
    return int(when.moment.total_seconds()) // 60


def _may_be_in_repeated_hour(when: When) -> bool:
    """Whether a row could be in the 01:00 to 02:00 that the autumn day has twice."""
    moment = when.moment
    day = moment.date() if isinstance(moment, datetime) else when.trade_date
    if day and REPEATED_HOUR not in markettime.hours(day):
        return False
    if when.hour_ending is not None:
        return when.hour_ending in (2, REPEATED_HOUR)
    if when.hour_beginning is not None:
        return when.hour_beginning == 1
    if moment is None:
        return False
    clock_hour = moment.hour if isinstance(moment, datetime) else moment // HOUR
    if when.start is None:
        return clock_hour in (1, 2)  # A row in that hour may stop at 02:00.
    return clock_hour == 1
