"""The values of an intertie or an SC, as they run through the trade dates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from portal.markettime import DAY, DateRange

Values = Mapping[str, Any]  # By the name of the field.


class Period(NamedTuple):
    dates: DateRange
    values: Values


class Difference(NamedTuple):
    """Dates on which two timelines differ. One that has not begun by then has no values."""

    dates: DateRange
    before: Values
    after: Values

    def is_in(self, *names: str) -> bool:
        return any(self.before.get(name) != self.after.get(name) for name in names)


@dataclass(frozen=True)
class Timeline:
    """A change holds only the values that it stated, so changes can come in any order."""

    first_values: Values = field(default_factory=dict)
    changes: Mapping[date, Values] = field(default_factory=dict)  # By their first trade dates.
    start_date: date = date.min

    @cached_property
    def periods(self) -> list[Period]:
        if not self.first_values:
            return []
        starts = sorted({self.start_date, *self.changes})
        lasts = [*(start - DAY for start in starts[1:]), date.max]
        periods, values = [], self.first_values
        for start, last in zip(starts, lasts, strict=True):
            values = {**values, **self.changes.get(start, {})}
            periods.append(Period(DateRange(start, last), values))
        return periods

    def on(self, day: date) -> Values:
        """Empty before its start date."""
        return next((period.values for period in self.periods if day in period.dates), {})

    def nearest(self, day: date) -> Values:
        return self.on(max(day, self.start_date))

    def corrected(self, values: Values) -> "Timeline":
        """With these values on all of its dates."""
        remaining = {
            start: {name: value for name, value in stated.items() if name not in values}
            for start, stated in self.changes.items()
        }
        changes = {start: stated for start, stated in remaining.items() if stated}
        return Timeline({**self.first_values, **values}, changes, self.start_date)

    def changed_from(self, start: date, values: Values) -> "Timeline":
        """With each of these values from that date, until a later change states another."""
        changes = {**self.changes, start: {**self.changes.get(start, {}), **values}}
        return replace(self, changes=changes, start_date=min(start, self.start_date))

    def without_change_on(self, start: date) -> "Timeline":
        changes = {day: stated for day, stated in self.changes.items() if day != start}
        return replace(self, changes=changes)

    def differences(self, after: "Timeline") -> Iterator[Difference]:
        starts = sorted({period.dates.first for period in (*self.periods, *after.periods)})
        lasts = [*(start - DAY for start in starts[1:]), date.max]
        for start, last in zip(starts, lasts, strict=False):
            if self.on(start) != after.on(start):
                yield Difference(DateRange(start, last), self.on(start), after.on(start))
