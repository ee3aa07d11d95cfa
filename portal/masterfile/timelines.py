"""The values of an intertie or an SC, as they run through the trade dates."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from portal.markettime import DAY, DateRange

Values = Mapping[str, Any]  # By the name of the field.


class TimelinePeriod(NamedTuple):
    """A run of trade dates on which no value changes."""

    dates: DateRange
    values: Values


class TimelineDifference(NamedTuple):
    """Dates on which two timelines differ. One that has not begun by then has no values."""

    dates: DateRange
    before: Values
    after: Values

    def is_in(self, *names: str) -> bool:
        return any(self.before.get(name) != self.after.get(name) for name in names)


@dataclass(frozen=True)
class Timeline:
    """An SC's or an intertie's first values, and the dated changes to them.

    A change holds only the values that it stated, so changes can come in any order. An empty
    timeline stands for an SC or an intertie that does not exist yet.
    """

    first_values: Values = field(default_factory=dict)
    changes: Mapping[date, Values] = field(default_factory=dict)  # By their first trade dates.
    start_date: date = date.min

    @cached_property
    def periods(self) -> list[TimelinePeriod]:
        if not self.first_values:
            return []
        periods = []
        values = self.first_values
        for dates in _ranges_from({self.start_date, *self.changes}):
            values = {**values, **self.changes.get(dates.first, {})}
            periods.append(TimelinePeriod(dates, values))
        return periods

    def on(self, day: date) -> Values:
        """The values on a trade date. Before its start date there are none."""
        return next((period.values for period in self.periods if day in period.dates), {})

    def nearest(self, day: date) -> Values:
        """The values on a trade date or, if that is too early, those that it starts with."""
        return self.on(max(day, self.start_date))

    def corrected(self, values: Values) -> "Timeline":
        """A copy that has these values on all of its dates."""
        remaining = {
            start: {name: value for name, value in stated.items() if name not in values}
            for start, stated in self.changes.items()
        }
        changes = {start: stated for start, stated in remaining.items() if stated}
        return Timeline({**self.first_values, **values}, changes, self.start_date)

    def changed_from(self, start: date, values: Values) -> "Timeline":
        """A copy that has each of these values from that date, until a later change of it."""
        changes = {**self.changes, start: {**self.changes.get(start, {}), **values}}
        return replace(self, changes=changes, start_date=min(start, self.start_date))

    def without_change_on(self, start: date) -> "Timeline":
        changes = {day: stated for day, stated in self.changes.items() if day != start}
        return replace(self, changes=changes)

    def differences(self, after: "Timeline") -> Iterator[TimelineDifference]:
        """Each run of dates on which the other timeline has other values."""
        starts = {period.dates.first for period in (*self.periods, *after.periods)}
        for dates in _ranges_from(starts):
            old, new = self.on(dates.first), after.on(dates.first)
            if old != new:
                yield TimelineDifference(dates, old, new)


def _ranges_from(starts: Collection[date]) -> Iterator[DateRange]:
    """A range from each of these dates until the next. The last has no end."""
    for start, next_start in pairwise(sorted(starts)):
        yield DateRange(start, next_start - DAY)
    if starts:
        yield DateRange(max(starts), date.max)
