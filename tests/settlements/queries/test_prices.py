from tests import cast
from tests.cast import award, export, load


def test_a_price_for_the_tie_outranks_its_nodes_and_hasp_stands_in_for_nothing(market):
    by_tie = [
        row | {"tie": tie}
        for tie, lmp in (("CRAG", 100), ("OTHER", 1))
        for row in cast.prices(rtd=lmp, fmm=None, dam=None)
    ]
    hasp = [row | {"market": "HASP"} for row in cast.prices(rtd=None, dam=None)]
    load(cast.prices(fmm=None) + by_tie + hasp, [award(da_mw=100)])
    cast.settle()
    line = export("charges")[0]
    assert (line["deviation_amount"], line["fmm_amount"], line["waits_for"]) == (
        "1250.00",
        "",
        "the FMM price",
    )
