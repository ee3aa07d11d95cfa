"""Watch how a file numbers the hours of the two days on which the clocks change."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from portal import markettime
from portal.files.options import how_to_give
from portal.files.periods import Period, When, clocks_change
from portal.markettime import REPEATED_HOUR

_IN_SEQUENCE = how_to_give("--hours sequence")


class ClockChangeWatch:
    """No single row shows that a day was numbered in sequence, or has lost its repeated hour."""

    def __init__(self) -> None:
        self._numbers: dict[date, dict[int, None]] = defaultdict(dict)  # As written, in order.
        self._hours: dict[date, set[int]] = defaultdict(set)  # As read.

    def see(self, when: When, period: Period | None) -> None:
        """``period`` is ``None`` for a row that was skipped, as the day has no such hour."""
        day = when.trade_date
        if day is None or when.hour is None or not clocks_change(day):
            return
        if when.hour_ending is not None and when.start is None and when.stop is None:
            self._numbers[day][int(when.hour_ending)] = None
        for hour in markettime.steps(*period, markettime.HOUR) if period else ():
            self._hours[day].add(markettime.position(hour).hour_ending)

    def problems(self) -> Iterator[str]:
        """For a file whose sender has not said how its hours are numbered."""
        for day, numbers in self._numbers.items():
            if len(markettime.hours(day)) == 23 and {3, 23} <= set(numbers) and 24 not in numbers:
                yield (
                    f"the hours of {day} run from 1 to 23, so they are numbered in sequence; "
                    f"expected OASIS's numbers, 1 to 24 without 3. Say so {_IN_SEQUENCE}"
                )

    def doubts(self) -> Iterator[str]:
        """For a file whose sender has not said how its hours are numbered."""
        for day, numbers in self._numbers.items():
            order = list(numbers)
            follows_he2 = 2 in order and order[order.index(2) + 1 :][:1] == [REPEATED_HOUR]
            if REPEATED_HOUR in numbers and not follows_he2:
                yield (
                    f"read HE25 of {day} as OASIS does: the repeated 01:00-02:00, after HE2. "
                    f"If the hours run 1 to 25 in sequence, say so {_IN_SEQUENCE}"
                )

    def gaps(self) -> Iterator[str]:
        for day, hours in self._hours.items():
            lacks_it = REPEATED_HOUR in markettime.hours(day) and REPEATED_HOUR not in hours
            if lacks_it and {2, 3} <= hours:
                yield f"{day} has 25 hours, and its repeated hour, HE25, is missing here"
