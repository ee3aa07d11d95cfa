"""Watch how a file numbers the hours of the two days on which the clocks change."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from portal import markettime
from portal.files.options import how_to_give
from portal.files.periods import Period, When, clocks_change
from portal.markettime import REPEATED_HOUR

_IN_SEQUENCE = how_to_give("--hours sequence")


class ClockChangeWatch:
    """No single row shows that a day was numbered in sequence, or has lost its repeated hour."""

    def __init__(self) -> None:
        # Each inner dictionary is a set that keeps the order in which the numbers first came.
        self._written_numbers: dict[date, dict[int, None]] = defaultdict(dict)
        self._hours_read: dict[date, set[int]] = defaultdict(set)

    def see(self, when: When, period: Period | None) -> None:
        """``period`` is ``None`` for a row that was skipped, as the day has no such hour."""
        day = when.trade_date
        if day is None or when.hour is None or not clocks_change(day):
            return
        if when.hour_ending is not None and when.moment is None:
            self._written_numbers[day][int(when.hour_ending)] = None
        if period is not None:
            for start in markettime.steps(period.start, period.stop, markettime.HOUR):
                self._hours_read[day].add(markettime.position(start).hour_ending)

    def problems(self) -> Iterator[str]:
        """Refuse a spring day that is numbered in sequence, which would shift most of its hours."""
        for day, numbers in self._written_numbers.items():
            is_spring_day = len(markettime.hours(day)) == 23
            if is_spring_day and 3 in numbers and 23 in numbers and 24 not in numbers:
                yield (
                    f"the hours of {day} run from 1 to 23, so they are numbered in sequence; "
                    f"expected OASIS's numbers, 1 to 24 without 3. Say so {_IN_SEQUENCE}"
                )

    def doubts(self) -> Iterator[str]:
        """Note an HE25 that does not come straight after HE2, as it may be the day's last hour."""
        for day, numbers in self._written_numbers.items():
            if REPEATED_HOUR in numbers and (2, REPEATED_HOUR) not in pairwise(numbers):
                yield (
                    f"read HE25 of {day} as OASIS does: the repeated 01:00-02:00, after HE2. "
                    f"If the hours run 1 to 25 in sequence, say so {_IN_SEQUENCE}"
                )

    def gaps(self) -> Iterator[str]:
        """Note an autumn day that has the hours on both sides of its repeated one, but not that."""
        for day, hours in self._hours_read.items():
            is_autumn_day = REPEATED_HOUR in markettime.hours(day)
            if is_autumn_day and 2 in hours and 3 in hours and REPEATED_HOUR not in hours:
                yield f"{day} has 25 hours, and its repeated hour, HE25, is missing here"
