import pytest

from portal.files.errors import FileError
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Revision
from portal.revisions.operations import Tally
from tagging.models import Award
from tests import cast
from tests.cast import load, xlsx
from tests.helpers.award_files import CLEAN, ROWS, stored_awards


def test_loading_again_changes_nothing_and_a_correction_keeps_the_old_value(market):
    assert load(CLEAN).tallies == {"awards": Tally(added=8)}
    revisions = Revision.objects.count()
    assert load(CLEAN).tallies == {"awards": Tally(unchanged=8)}
    assert Revision.objects.count() == revisions

    one_interval = [cast.award(trade_date="2026-07-05", hour_ending=8, interval=2, hasp_mw=9)]
    assert load(one_interval).tallies == {"awards": Tally(corrected=1)}
    assert [row.value.terms[29].hasp_mw for row in Award.objects.order_by("pk")] == [
        12.25,
        9,
    ]
    assert len(stored_awards()) == 8


def test_a_workbook_loads_its_sheets_in_order_or_not_at_all(market):
    scs = [["sc", "name", "pse_codes"], ["12345", "Caf\xe9", 678]]
    with pytest.raises(FileError, match="sheet 'Awards', row 2"):
        load(xlsx(Awards=[ROWS[0], ["x"] * 7], SCs=scs))
    assert not SchedulingCoordinator.objects.filter(pk="12345").exists()
    load(xlsx(Demand=[["sc", "date", "HE1", "HE2"], [12345, "2026-07-05", 4, 8]], SCs=scs))
    assert SchedulingCoordinator.objects.values_list("name", "pse_codes").get(pk="12345") == (
        "Caf\xe9",
        ["678"],
    )
