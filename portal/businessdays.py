"""Business days, and the notice that an alternate intertie needs (OP 2510 3.1.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from portal.markettime import DAY, DateRange

NOTICE_DAYS = 11


@lru_cache(maxsize=64)
def standard_holidays(year: int) -> Mapping[date, str]:
    """The observed US federal holidays and the day after Thanksgiving (Unchecked)."""
    import holidays  # It is slow to import, and few commands need it.

    model_year = _latest_year_like(year)
    federal = holidays.country_holidays("US", years=model_year, categories="public")
    days = {day.replace(year=year): name for day, name in federal.items() if day.year == model_year}
    thanksgiving = next(day for day, name in days.items() if "Thanksgiving" in name)
    days[thanksgiving + DAY] = "Day after Thanksgiving"
    return {day: name for day, name in sorted(days.items()) if _is_weekday(day)}


def _latest_year_like(year: int) -> int:
    """The year itself or, past the end of the package's data, one with the same weekdays."""
    candidate = min(year, 2099)
    while _first_weekdays(candidate) != _first_weekdays(year):
        candidate -= 1
    return candidate


def _first_weekdays(year: int) -> tuple[int, int]:
    """Those of January and of March, which together fix every weekday of the year."""
    return date(year, 1, 1).weekday(), date(year, 3, 1).weekday()


def _is_weekday(day: date) -> bool:
    return day.weekday() < 5


@dataclass(frozen=True)
class Calendar:
    """The standard holidays, with an administrator's changes."""

    # An administrator's changes: a name adds a holiday, and an empty one makes it a working day.
    edits: Mapping[date, str] = field(default_factory=dict)

    def holiday(self, day: date) -> str:
        """The name of the holiday on that date, or blank if there is none."""
        return self.edits.get(day, standard_holidays(day.year).get(day, ""))

    def holidays_in(self, year: int) -> dict[date, str]:
        days = {*standard_holidays(year), *(day for day in self.edits if day.year == year)}
        return {day: name for day in sorted(days) if (name := self.holiday(day))}

    def notice(self, submitted: date) -> "NoticeCount":
        """Count the business days of notice, from the day after the Pacific date of submission."""
        counted: list[date] = []
        skipped = {}
        day = submitted
        while len(counted) < NOTICE_DAYS:
            day += DAY
            if not _is_weekday(day):
                continue
            if name := self.holiday(day):
                skipped[day] = name
            else:
                counted.append(day)
        return NoticeCount(submitted, counted, skipped)


@dataclass(frozen=True)
class NoticeCount:
    """The business days that were counted from a submission, and the holidays that were not."""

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
        numbers = {day: number for number, day in enumerate(self.counted, start=1)}
        weeks = []
        while monday <= self.earliest_start:
            week = DateRange(monday, monday + 6 * DAY)
            weeks.append([(day, numbers.get(day, 0)) for day in week])
            monday += 7 * DAY
        return weeks


Notice = NoticeCount  # The released name.
