from datetime import date

import pytest

from settlements.models import AnyLine, DeviatingLine, Settled, TradeDate
from settlements.operations import indexing
from tests.cast import DAY, EXPORT, award, load, prices, settle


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


@pytest.mark.parametrize("day", [DAY, date(2026, 3, 8), date(2026, 11, 1)])
@pytest.mark.parametrize("rules", ["proposal-2018", "decline-2008"])
def test_the_table_holds_what_the_view_reads_from_the_ledgers(market, day, rules):
    """The second and third dates have 23 and 25 hours. The export has no FMM schedule."""
    short = [award(hour_ending=hour, trade_date=day, hasp_mw="12.34567") for hour in (1, 4, 24)]
    waiting = award(EXPORT, trade_date=day, hasp_mw=10, bid_option="variable")
    load([*short, waiting], prices(day=day))
    settle(day, rules=rules)
    columns = [field.attname for field in DeviatingLine._meta.concrete_fields]
    in_view = list(AnyLine.objects.filter(deviates=True).order_by("id").values(*columns))
    assert len(in_view) == {"proposal-2018": 4 * 4, "decline-2008": 3 * 2}[rules]
    assert list(DeviatingLine.objects.order_by("id").values(*columns)) == in_view
