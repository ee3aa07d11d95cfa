from datetime import UTC, date, datetime, timedelta

from hypothesis import given
from hypothesis import strategies as st

from portal import markettime
from portal.businessdays import Calendar, standard_holidays
from tests.helpers.clients import Api

DATES = st.dates(date(2022, 1, 1), date(2190, 1, 1))


def is_business_day(day):
    """The federal rules written out, to check the library's calendar against."""
    month, week, weekday = day.month, (day.day - 1) // 7 + 1, day.weekday()
    fixed = {(1, 1), (6, 19), (7, 4), (11, 11), (12, 25)}
    stands_for = [day + timedelta(n) for n in {0: (0, -1), 4: (0, 1)}.get(weekday, (0,))]
    return not (
        weekday > 4
        or any((d.month, d.day) in fixed for d in stands_for)
        or (weekday == 0 and (month, week) in {(1, 3), (2, 3), (9, 1), (10, 2)})
        or (weekday == 0 and month == 5 and day.day > 24)
        or (
            month == 11
            and (weekday, day.day - weekday + 3) in {(w, d) for w in (3, 4) for d in range(22, 29)}
        )
    )


@given(DATES | st.builds(date, st.integers(2022, 2190), st.just(12), st.integers(10, 31)))
def test_the_earliest_date_is_the_eleventh_business_day(submitted):
    following = (submitted + timedelta(n) for n in range(1, 40))
    expected = [day for day in following if is_business_day(day)][:11]
    assert Calendar().notice(submitted).counted == expected


@given(DATES)
def test_a_weekend_submission_counts_like_fridays(day):
    friday = day - timedelta(day.weekday() - 4)
    assert len({Calendar().notice(friday + timedelta(n)).earliest_start for n in range(3)}) == 1


@given(DATES, st.integers(0, 10))
def test_a_new_holiday_moves_the_date_to_the_next_business_day(day, which):
    before = Calendar().notice(day)
    after = Calendar({before.counted[which]: "Storm"}).notice(day)
    assert after.counted[-2] == before.earliest_start or which == 10
    assert after.earliest_start > before.earliest_start


def test_a_saturday_new_year_is_observed_in_the_old_year():
    assert date(2027, 12, 31) in standard_holidays(2027)


def test_an_evening_counts_from_the_pacific_date(users):
    api = Api(users.viewer)

    @given(DATES, st.integers(17, 23))
    def check(day, hour):
        evening = datetime(
            day.year, day.month, day.day, hour, tzinfo=markettime.PACIFIC
        ).astimezone(UTC)
        assert evening.date() > day
        assert api.get("notice", submitted=evening.isoformat()) == api.get("notice", submitted=day)

    check()


def test_the_notice_endpoint(users):
    api = Api(users.scheduler)
    answer = api.get("notice", submitted="2026-12-21")
    assert answer["earliest_start"] == "2027-01-07"
    assert list(answer["holidays"]) == ["2026-12-25", "2027-01-01"]
    unescaped = api.client.get("/api/v1/notice/?submitted=2026-12-22T03:00:00+00:00")
    assert unescaped.json()["earliest_start"] == "2027-01-07"
    assert "Expected a date" in api.get("notice", 400, submitted="soon")["submitted"][0]

    Api(users.admin).post("holidays", {"date": "2026-12-25", "name": ""}, 201)
    assert api.get("notice", submitted="2026-12-21")["earliest_start"] == "2027-01-06"
