"""Learn a table's conventions by reading all of it once: how long its rows last, say."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from portal import markettime
from portal.files.periods import When
from portal.markettime import FIVE_MINUTES, HOUR, INTERVAL, REPEATED_HOUR

Series = tuple[Hashable, ...]  # A row's measure, and then the rest of its key but for its time.


@dataclass
class _Spacing:
    """The times at which some rows start, as far as they show how long each row is."""

    first: When | None = None
    has_several: bool = False
    step: timedelta = HOUR

    def add(self, when: When, minute: int) -> None:
        self.first = self.first or when
        self.has_several = self.has_several or when != self.first
        if minute % 60:
            self.step = min(self.step, FIVE_MINUTES if minute % 15 else INTERVAL)


@dataclass
class Survey:
    highest_interval: int = 0
    minutes_end: bool = False
    flag_means_daylight: bool = False
    _by_series: dict[Series, _Spacing] = field(default_factory=lambda: defaultdict(_Spacing))
    _by_measure: dict[Hashable, _Spacing] = field(default_factory=lambda: defaultdict(_Spacing))

    @classmethod
    def of(cls, rows: Iterable[tuple[Series, When]]) -> "Survey":
        survey = cls()
        for series, when in rows:
            survey.highest_interval = max(survey.highest_interval, when.interval or 0)
            survey.minutes_end |= when.minute == 60
            survey.flag_means_daylight |= bool(when.repeated_hour) and not _may_repeat(when)
            if (minute := _minute_of(when)) is not None:
                survey._by_series[series].add(when, minute)
                survey._by_measure[series[0]].add(when, minute)
        return survey

    def interval_length(self, *, counts_through_the_day: bool) -> timedelta:
        most_quarters = 100 if counts_through_the_day else 4
        return FIVE_MINUTES if self.highest_interval > most_quarters else INTERVAL

    def row_length(self, series: Series, *, is_sparse: bool, is_by_quarter: bool) -> timedelta:
        """One table may hold hourly rows for one market ID, and 15-minute rows for another."""
        own, others = self._by_series[series], self._by_measure[series[0]]
        if own.has_several and not is_sparse:
            return own.step
        return min(others.step, INTERVAL) if is_by_quarter else others.step


def _minute_of(when: When) -> int | None:
    """How far past the hour a row starts or stops, unless it gives both."""
    if when.start is not None and when.stop is not None:
        return None
    moment = when.stop if when.start is None else when.start
    if isinstance(moment, datetime):
        return moment.minute
    return when.minute if moment is None else int(moment.total_seconds()) // 60


def _may_repeat(when: When) -> bool:
    """Whether a row could be in the autumn day's repeated hour."""
    moment = when.stop if when.start is None else when.start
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
    return clock_hour in ((1, 2) if when.start is None else (1,))
