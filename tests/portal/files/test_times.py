from datetime import datetime

import pytest

from portal.files import cells, times
from tests.cast import load, measured, xlsx


def test_excel_times_a_millisecond_off_are_that_minute(market):
    start, stop = map(
        datetime.fromisoformat, ["2026-07-15 05:59:59.999", "2026-07-15 07:00:00.001"]
    )
    load(xlsx(Demand=[["sc", "start", "end", "demand"], ["ACME", start, stop, 40]]))
    assert measured() == {7: 10}


@pytest.mark.parametrize(
    "cell",
    [
        "2026-07-15T16:00:00Z",
        "2026-07-15 09:00",
        "7/15/2026 9:00 AM",
        "2026-07-15 09:00 PDT",
        "46218.375",
    ],
)
def test_a_time_with_no_offset_is_pacific(cell):
    assert times.instant(cell, cells.Style()) == datetime.fromisoformat("2026-07-15T16:00Z")


@pytest.mark.parametrize("cell", ["2026-11-01 01:30", "2026-03-08 02:30"])
def test_a_time_at_a_clock_change_needs_its_offset(cell):
    with pytest.raises(ValueError, match="ambiguous or does not exist"):
        times.instant(cell, cells.Style())
