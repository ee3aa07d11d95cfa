"""Business days, and the notice that an alternate intertie needs (OP 2510 3.1.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

import holidays

from portal.markettime import DAY

NOTICE_DAYS = 11


@lru_cache(maxsize=64)
def standard_holidays(year: int) -> Mapping[date, str]:
    """The observed US federal holidays and the day after Thanksgiving (Unchecked)."""
    # The package stops at 2100, and the calendar repeats every 28 years within a century.
    like = next(y for y in range(min(year, 2099), 0, -1) if _is_alike(y, year))
    found = holidays.country_holidays("US", years=like, categories="public")
    days = {day.replace(year=year): name for day, name in found.items() if day.year == like}
    thanksgiving = next(day for day, name in days.items() if "Thanksgiving" in name)
    days[thanksgiving + DAY] = "Day after Thanksgiving"
    return {day: name for day, name in sorted(days.items()) if day.weekday() < 5}


def _is_alike(one: int, other: int) -> bool:
    return all(date(one, m, 1).weekday() == date(other, m, 1).weekday() for m in (1, 3))


@dataclass(frozen=True)
class Calendar:
    # An administrator's changes: a name adds a holiday, and an empty one makes it a working day.
    edits: Mapping[date, str] = field(default_factory=dict)

    def holiday(self, day: date) -> str:
        return self.edits.get(day, standard_holidays(day.year).get(day, ""))

    def holidays_in(self, year: int) -> dict[date, str]:
        days = {*standard_holidays(year), *(day for day in self.edits if day.year == year)}
        return {day: name for day in sorted(days) if (name := self.holiday(day))}

    def notice(self, submitted: date) -> "Notice":
        """Count from the day after the Pacific date of submission."""
        counted: list[date] = []
        skipped, day = {}, submitted
        while len(counted) < NOTICE_DAYS:
            day += DAY
            if day.weekday() < 5 and (name := self.holiday(day)):
                skipped[day] = name
            elif day.weekday() < 5:
                counted.append(day)
        return Notice(submitted, counted, skipped)


@dataclass(frozen=True)
class Notice:
    submitted: date
    counted: list[date]
    holidays: dict[date, str]

    @property
    def earliest_start(self) -> date:
        return self.counted[-1]

    @property
    def weeks(self) -> list[list[tuple[date, int]]]:
        """Monday to Sunday, each day with its number in the count, or 0."""
        monday = self.submitted - DAY * self.submitted.weekday()
        numbers = {day: n for n, day in enumerate(self.counted, start=1)}
        return [
            [
                (day, numbers.get(day, 0))
                for n in range(7)
                for day in [monday + DAY * (7 * week + n)]
            ]
            for week in range((self.earliest_start - monday).days // 7 + 1)
        ]
