from datetime import date

import pytest

from settlements.models import Price
from settlements.oasis import retention
from tests.helpers.oasis import error, fetch


@pytest.mark.parametrize(
    ("today", "oldest"),
    [("2026-07-15", "2023-04-15"), ("2026-05-31", "2023-02-28"), ("2026-03-01", "2022-12-01")],
)
def test_oasis_keeps_39_months(today, oldest):
    assert str(retention.oldest_kept(date.fromisoformat(today))) == oldest


def test_years_past_retention_are_named_so_after_one_request(oasis):
    oasis.replies = [error(1000)]
    said = fetch("--from=2019-01-01", "--to=2022-12-31", "--market=DAM", "--node=N")
    assert len(oasis.asked) == 1
    [line] = said.splitlines()
    assert all(text in line for text in ("2019-01-01", "2022-12-31", "past OASIS's retention"))


def test_old_dates_that_oasis_still_has_are_loaded(oasis):
    said = fetch("--from=2023-04-13", "--to=2023-04-16", "--market=DAM", "--node=N")
    assert [query["startdatetime"][:8] for query in oasis.asked] == ["20230415", "20230413"]
    assert Price.objects.count() == 4
    assert said.count("back to 2023-04-15, so some may be gone") == 1
