from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal import markettime

DATES = st.dates(date(2022, 1, 1), date(2190, 1, 1))


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        (date(2026, 7, 15), [*range(1, 25)]),
        (date(2026, 3, 8), [1, 2, *range(4, 25)]),
        (date(2026, 11, 1), [1, 2, 25, *range(3, 25)]),
    ],
)
def test_hours_are_numbered_as_oasis_does(day, hours):
    assert list(markettime.hours(day)) == hours
    assert len(markettime.intervals(day)) == 4 * len(hours)


def test_the_repeated_hour_is_the_second_one_oclock():
    assert markettime.hours(date(2026, 11, 1))[25] == datetime(2026, 11, 1, 9, tzinfo=UTC)


@given(DATES, st.integers(0, 91))
def test_a_slot_and_its_position_agree(day, slot):
    at = markettime.position(markettime.intervals(day)[slot])
    assert list(markettime.slots_of_hour(at.trade_date, at.hour_ending, at.interval)) == [slot]
