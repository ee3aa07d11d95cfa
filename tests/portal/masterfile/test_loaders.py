from decimal import Decimal

import pytest

from portal.masterfile.models import CisosysPoint, Crn, Intertie
from tests import cast
from tests.cast import load


def test_a_master_file_record_keeps_the_columns_that_a_file_lacks(market):
    load("intertie,tag_point,adjacent_bas,zone,price_node\nCRAG,CRAG,PACW,NP15,OTHER_NODE\n")
    crag = Intertie.objects.get(pk="CRAG")
    assert (crag.price_node, crag.import_limit_mw) == ("OTHER_NODE", 150)

    key = "ETC1,ACME,CRAG,import,2026-01-01"
    load(f"crn,sc,intertie,direction,start_date,end_date\n{key},2026-12-31\n")
    notes = cast.notes(f"crn,sc,intertie,direction,start_date,limit_mw\n{key},90\n")
    crn = Crn.objects.current().get()
    assert (crn.type, crn.limit_mw, str(crn.end_date)) == ("ETC", Decimal(90), "2026-12-31")
    assert "overwrites limit_mw" in notes


@pytest.mark.parametrize(
    ("uses", "stored"), [(["source"], "source"), (["both"], "both"), (["source", "sink"], "both")]
)
def test_a_cisosys_points_use_can_be_corrected(market, uses, stored):
    row = {"sc": "ACME", "pse": "ACME01", "point": "CISOSYS.NP15", "start_date": "2026-01-01"}
    assert load([row | {"use": use} for use in uses]).tallies["CISOSYS points"].corrected == 1
    assert CisosysPoint.objects.current().get().use == stored


def test_a_correction_that_takes_a_resource_from_its_sc_says_so(market):
    moved = load(cast.REFERENCE["resources.csv"].replace(",CRUX,", ",BOLT,"))
    assert moved.notes == ["moved CRUX_MEAD_I from CRUX to BOLT, for 2026-01-01 onward"]
