"""The deadlines of OP 2510 3.1.3.

T is the start of the operating hour, so T-40 is 40 minutes before it. Something that is done
exactly at a deadline is on time.
"""

from datetime import UTC, date, datetime, time, timedelta

from portal.markettime import DAY, PACIFIC

T_45 = timedelta(minutes=45)  # Day-ahead MW must be tagged, or the HASP reversal applies.
T_40 = timedelta(minutes=40)  # The transmission profile must be in, or the FMM counts on nothing.
T_20 = timedelta(minutes=20)  # The energy profile must be in, or the tag is late.


def preschedule(day: date) -> datetime:
    """Return when a trade date's day-ahead awards must be tagged: 15:00 the day before."""
    return datetime.combine(day - DAY, time(15), PACIFIC).astimezone(UTC)
