from settlements.models import DeviatingLine, Settled, TradeDate
from settlements.operations import indexing
from tests.cast import EXPORT, award, load, prices, settle


def test_statements_of_an_earlier_release_are_indexed_as_they_were_settled(market):
    load(
        [
            award(hasp_mw=100, ads_mw=60, decline_reason="Line Down"),
            award(EXPORT, hasp_mw=10, ads_mw=0),
        ],
        prices(),
    )
    settle()
    lines = list(DeviatingLine.objects.order_by("id").values())
    load([award(hasp_mw=100, ads_mw=100, decline_reason="")])  # It is not settled again.
    DeviatingLine.objects.all().delete()
    TradeDate.objects.all().delete()
    Settled.objects.update(is_indexed=False, declines=[])

    indexing.catch_up()
    assert len(lines) == 8
    assert list(DeviatingLine.objects.order_by("id").values()) == lines
    assert Settled.objects.get(sc="ACME").declines == [
        ["export", "No reason given", "10"],
        ["import", "Line Down", "40"],
    ]
    assert not Settled.objects.filter(is_indexed=False).exists()
