import pytest

from tests import cast
from tests.cast import IMPORT, load


def test_a_file_of_no_kind_is_told_the_nearest(market):
    reasons = cast.refusal(f"Resource,Bid Type,DA,Comment\n{IMPORT},economic_block,5,x\n")
    assert "The nearest is awards, for which it lacks: sc, trade_date, hour_ending" in reasons


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("sc;name;pse_codes\nDELT;Delta Power, Light, Inc.;DELT01\n", "SCs"),
        ("sc,name,pse_codes\nDELT,Delta;Power|Light,DELT01;DELT02\n", "SCs"),
        ("sc, name, pse_codes\nDELT, Delta, DELT01;DELT02\n", "SCs"),
        ("sc; name; pse_codes\nDELT; Delta, Inc.; DELT01\n", "SCs"),
        ("Dedicated rights, July\npor;pod\nA;B\n", "dedicated rights"),
        ("Measured demand, July\nsc;trade_date;1;2\nACME;2026-07-05;1,5;2,5\n", "measured demand"),
        ("Node,Market,Interval Start (PT),LMP ($/MWh)\nN,DAM,7/5/2026 1:00,5\n", "prices"),
    ],
)
def test_a_small_table_is_recognised(market, content, kind):
    assert list(load(content).tallies) == [kind]
