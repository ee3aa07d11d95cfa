from tests import cast
from tests.cast import load, measured


def test_a_total_of_areas_is_not_counted_again(market):
    rows = [f"ACME,7/15/2026,7,{area}" for area in ("DLAP_A,4", "DLAP_B,8", "Total,12")]
    load("\n".join(["sc,date,he,LAP,demand", *rows]))
    assert measured() == {7: 3}


def test_contract_demand_may_come_first(market):
    assert "no demand_mwh yet" in cast.notes("sc,date,type,HE7\nACME,7/15/2026,ETC/TOR,4\n")
    assert measured() == {}
    load("sc,date,he,demand\nACME,7/15/2026,7,40\n")
    assert (measured(), measured(under_contract=True)) == ({7: 10}, {7: 1})
