import sys

import pytest

from portal.imports.models import Upload
from tests import cast
from tests.cast import award, awarded, tag

pytestmark = pytest.mark.usefixtures("users")

AWARDS = cast.as_file([award(hour_ending=hour, hasp_mw=100) for hour in (10, 11)])
BOTH_HOURS = {10: 100, 11: 100}


@pytest.mark.parametrize(
    "whole",
    [AWARDS, cast.zipped(**{"a.csv": AWARDS}), cast.as_file([tag()])],
    ids=["csv", "zip", "json"],
)
def test_a_file_that_pauses_in_mid_row_is_not_read(inbox, whole):
    for size in (0, 30, len(whole) - 3):
        inbox.put("slow", whole[:size])
        inbox.wait(7)
    assert not Upload.objects.exists()
    inbox.put("slow", whole)
    inbox.wait(25)
    assert inbox.files() == ["loaded/slow"]


def test_a_file_with_no_last_newline_loads_after_a_longer_wait(inbox):
    inbox.put("a.csv", AWARDS.rstrip())
    inbox.wait(9)
    assert awarded("hasp_mw") == BOTH_HOURS


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux says which files are open.")
def test_a_file_that_is_still_open_is_not_read_however_long_it_pauses(inbox):
    *first_rows, last_row = AWARDS.splitlines(keepends=True)
    inbox.put("a.csv", b"".join(first_rows))
    with (inbox.folder / "a.csv").open("ab") as file:
        inbox.wait(30)
        assert not Upload.objects.exists()
        file.write(last_row)
    inbox.wait(25)
    assert awarded("hasp_mw") == BOTH_HOURS
