"""An hour's number, in each way that desks write it: 7, HE07, 07:00, 0700, 2* or 7-22."""

import re
from datetime import timedelta
from typing import Self

from portal.files import times
from portal.files.cells import Style
from portal.markettime import HOUR

_PREFIX = re.compile(r"(?i)^(hour[ _-]?(ending|beginning)?|he|hb|hr|h)[ _-]?")
_REPEAT_MARK = re.compile(r"(?i)( ?[*'xbr]| ?\(?(dst|rep|repeat|repeated)\)?| ?\(2\)|\.5)$")
_RANGE = re.compile(r"(?i) ?(?:-|\u2013|\.\.|to|thru|through) ?")
_WHOLE = re.compile(r"(\d\d?)([.,]0{1,2}|[aA])?", re.ASCII)  # 2A and 2B are the two HE2s.
_LONGEST = 40


class Hour(int):
    """The number as written, which a table's conventions turn into a time."""

    last: int  # The same number, unless the cell holds a range.
    is_marked: bool  # Whether it is marked as the hour that the autumn day repeats.

    def __new__(cls, number: int, last: int | None = None, *, is_marked: bool = False) -> Self:
        hour = super().__new__(cls, number)
        hour.last = number if last is None else last
        hour.is_marked = is_marked
        return hour


def hour_ending(cell: str, style: Style) -> Hour:
    if clock_range := _one_hour_by_the_clock(cell):
        return Hour(clock_range[1])
    return _hour(cell)


def hour_beginning(cell: str, style: Style) -> Hour:
    if clock_range := _one_hour_by_the_clock(cell):
        return Hour(clock_range[0])
    return _hour(cell)


def single(cell: str) -> Hour | None:
    """The one hour that a cell names, if it names one."""
    if len(cell) > _LONGEST:
        return None
    text, marks = _REPEAT_MARK.subn("", _PREFIX.sub("", cell.strip()))
    if whole := _WHOLE.fullmatch(text):
        number, rest = int(whole[1]), timedelta()
    elif (since_midnight := _clock(text)) is not None:
        number, rest = divmod(since_midnight, HOUR)
    else:
        return None
    return Hour(number, is_marked=bool(marks)) if number <= 25 and not rest else None


def _hour(cell: str) -> Hour:
    if (hour := single(cell)) is not None:
        return hour
    ends = [single(end) for end in _RANGE.split(_PREFIX.sub("", cell), maxsplit=1)]
    # 06:00-22:00 could be from and to, or two hours ending. Start and stop columns leave no doubt.
    if len(ends) == 2 and ":" not in cell:
        first, last = ends
        if first is not None and last is not None and first <= last:
            return Hour(first, last)
    raise ValueError("a whole number from 1 to 25, a time such as 07:00, or hours such as 7-22")


def _one_hour_by_the_clock(cell: str) -> tuple[int, int] | None:
    """06:00-07:00 is one hour, whichever way its column counts them."""
    ends = [single(end) for end in _RANGE.split(cell, maxsplit=1) if ":" in end]
    if len(ends) != 2 or ends[0] is None or ends[1] is None or (ends[1] - ends[0]) % 24 != 1:
        return None
    return ends[0], ends[0] + 1


def _clock(text: str) -> timedelta | None:
    try:
        return times.time_of_day(text)
    except ValueError:
        return None
