"""Read an hour's number, in each way that desks write it: 7, HE07, 07:00, 0700, 2* or 7-22.

The trade names an hour by when it ends, so hour ending 7 (HE7) is 06:00 to 07:00.
"""

import re
from typing import Self

from portal.files import times
from portal.files.cells import Style
from portal.markettime import HOUR

_PREFIX = re.compile(r"(?i)^(hour[ _-]?(ending|beginning)?|he|hb|hr|h)[ _-]?")
_REPEAT_MARK = re.compile(r"(?i)( ?[*'xbr]| ?\(?(dst|rep|repeat|repeated)\)?| ?\(2\)|\.5)$")
_RANGE = re.compile(r"(?i) ?(?:-|\u2013|\.\.|to|thru|through) ?")
# Some desks call the autumn day's two HE2s 2A and 2B. Only the B marks a repeat.
_WHOLE = re.compile(r"(?P<number>\d\d?)([.,]0{1,2}|[aA])?", re.ASCII)
_LONGEST_CELL = 40
_HIGHEST_NUMBER = 25


class WrittenHour(int):
    """The number as written, which a table's conventions turn into a time."""

    last: int  # This is the same number, unless the cell holds a range.
    is_marked: bool  # The cell marks it as the hour that the autumn day repeats.

    def __new__(cls, number: int, last: int | None = None, *, is_marked: bool = False) -> Self:
        hour = super().__new__(cls, number)
        hour.last = number if last is None else last
        hour.is_marked = is_marked
        return hour


def hour_ending(cell: str, style: Style) -> WrittenHour:
    clock_hour = _start_of_clock_range(cell)
    return _hour_or_range(cell) if clock_hour is None else WrittenHour(clock_hour + 1)


def hour_beginning(cell: str, style: Style) -> WrittenHour:
    clock_hour = _start_of_clock_range(cell)
    return _hour_or_range(cell) if clock_hour is None else WrittenHour(clock_hour)


def single(cell: str) -> WrittenHour | None:
    """The one hour that a cell names, if it names one."""
    if len(cell) > _LONGEST_CELL:
        return None
    marked_text = _PREFIX.sub("", cell.strip())
    text = _REPEAT_MARK.sub("", marked_text)
    number = _whole_hours(text)
    if number is None or number > _HIGHEST_NUMBER:
        return None
    return WrittenHour(number, is_marked=text != marked_text)


def _hour_or_range(cell: str) -> WrittenHour:
    hour = single(cell)
    if hour is not None:
        return hour
    ends = _RANGE.split(_PREFIX.sub("", cell), maxsplit=1)
    # 06:00-22:00 could be from and to, or two hours ending. Start and stop columns leave no doubt.
    if len(ends) == 2 and ":" not in cell:
        first, last = map(single, ends)
        if first is not None and last is not None and first <= last:
            return WrittenHour(first, last)
    raise ValueError("a whole number from 1 to 25, a time such as 07:00, or hours such as 7-22")


def _start_of_clock_range(cell: str) -> int | None:
    """Return 6 for 06:00-07:00, which is one hour whichever way its column counts them."""
    ends = _RANGE.split(cell, maxsplit=1)
    if len(ends) != 2 or not all(":" in end for end in ends):
        return None
    start, stop = map(single, ends)
    if start is None or stop is None or (stop - start) % 24 != 1:
        return None
    return int(start)


def _whole_hours(text: str) -> int | None:
    """Read a number, or a time of day that is on the hour."""
    if match := _WHOLE.fullmatch(text):
        return int(match["number"])
    try:
        since_midnight = times.time_of_day(text)
    except ValueError:
        return None
    if since_midnight is None or since_midnight % HOUR:
        return None
    return since_midnight // HOUR
