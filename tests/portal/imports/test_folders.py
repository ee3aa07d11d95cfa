from pathlib import Path

from portal.imports.folders import load_paths
from portal.masterfile.models import SchedulingCoordinator
from tests import cast
from tests.cast import award, zipped
from tests.helpers.uploads import DELTA


def load_folder(folder, **files):
    outcomes = load_paths([cast.write(folder, files)])
    return sorted(Path(outcome.name).name for outcome in outcomes if outcome.problems)


DELTAS_RESOURCE = (
    "resource_id,sc,intertie,direction,kind,start_date\nDELT_I,DELT,CRAG,import,static,2026-01-01\n"
)


def test_the_later_name_wins_whatever_the_layout(market, tmp_path):
    hourly = "node,market,trade_date,hour_ending,lmp\nCRAG_NODE,DAM,2026-07-15,1,10\n"
    assert not load_folder(tmp_path, a=hourly, b=cast.prices(rtd=None, fmm=None, dam=99)[:1])
    assert [row["lmp"] for row in cast.export("prices")] == ["99"]


def test_other_files_load_between_the_parts_of_a_zip(market, tmp_path):
    files = {"a": [award("DELT_I", hasp_mw=10)], "c": DELTAS_RESOURCE}
    assert not load_folder(tmp_path, **files, b=zipped(s=DELTA, w=[award("DELT_I", hasp_mw=99)]))
    assert {row["award_mw"] for row in cast.export("matches")} == {"99"}


def test_a_zip_that_fails_in_a_later_part_leaves_nothing(market, tmp_path):
    files = {"a": [award(hasp_mw=10)], "c": DELTAS_RESOURCE}
    refused = load_folder(tmp_path, **files, b=zipped(s=DELTA, w=[award(hasp_mw="x")]))
    assert refused == ["b", "c"]
    assert not SchedulingCoordinator.objects.filter(pk="DELT").exists()
    assert {row["award_mw"] for row in cast.export("matches")} == {"10"}
