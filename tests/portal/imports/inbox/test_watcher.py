import os

import pytest

from portal.imports.inbox.watcher import Inbox
from portal.imports.models import Upload
from tests import cast
from tests.cast import award, awarded

pytestmark = pytest.mark.usefixtures("users")

AWARDS = cast.as_file([award(hour_ending=hour, hasp_mw=100) for hour in (10, 11)])


def test_files_load_by_themselves_in_the_order_that_they_need(inbox):
    inbox.put("a.csv", [award("ACME_NEW", hasp_mw=100)])
    inbox.wait(1)
    inbox.put(
        "z.csv",
        "resource_id,sc,intertie,direction,kind,start_date\nACME_NEW,ACME,CRAG,import,static,2026-01-01\n",
    )
    inbox.wait()
    assert awarded("hasp_mw", "ACME_NEW") == {10: 100}
    assert inbox.files() == ["loaded/a.csv", "loaded/z.csv"]


@pytest.mark.parametrize(("age_of_b", "winner"), [(0, 2), (3600, 1)])
def test_in_a_backlog_the_newer_file_wins_and_then_the_later_name(inbox, age_of_b, winner):
    for name, mw, age in (("a.csv", 1, 0), ("b.csv", 2, age_of_b)):
        inbox.put(name, [award(hasp_mw=mw)])
        os.utime(inbox.folder / name, (1e9 - age, 1e9 - age))
    inbox.wait()
    assert awarded("hasp_mw") == {10: winner}


def test_a_long_load_holds_up_only_files_of_the_same_data(inbox):
    begun = []
    inbox.watcher = Inbox(start=begun.append, clock=lambda: inbox.seconds)
    inbox.put("prices.csv", cast.prices(rtd=1))
    inbox.wait()
    inbox.put("corrected prices.csv", cast.prices(rtd=2))
    inbox.put("awards.csv", AWARDS)
    inbox.wait()
    _, awards = begun
    awards()
    assert list(Upload.objects.filter(state="loaded").values_list("name", flat=True)) == [
        "awards.csv"
    ]
