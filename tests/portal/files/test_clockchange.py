from datetime import date

import pytest

from portal.files.errors import FileError
from tests import cast
from tests.cast import IMPORT, load, measured
from tests.helpers.award_files import CLEAN

AUTUMN = date(2026, 11, 1)


@pytest.mark.parametrize("second", ["2*", "2X", "02X", "2b", "HE2*", "25"])
def test_spellings_of_the_repeated_hour(market, second):
    load(f"sc,date,he,demand\nACME,2026-11-01,2,4\nACME,2026-11-01,{second},8\n")
    assert measured(AUTUMN) == {2: 1, 25: 2}


def test_an_unmarked_repeat_is_told_how_to_mark_it(market):
    reasons = cast.refusal("sc,date,he,demand\nACME,2026-11-01,2,4\nACME,2026-11-01,2,8\n")
    assert "write it as 25 or 2*" in reasons


def test_the_spring_days_missing_hour(market):
    spring = CLEAN.replace("2026-07-05", "2026-03-08")
    outcome = load(f"{spring}ACME,{IMPORT},2026-03-08,3,self_block,0,\n")
    assert outcome.notes == ["skipped HE3 of 2026-03-08 in row 4: that day has no such hour"]
    with pytest.raises(FileError, match=r"row 4, column hour_ending.*without 3"):
        load(f"{spring}ACME,{IMPORT},2026-03-08,3,self_block,5,\n")
