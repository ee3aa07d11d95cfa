import re
from datetime import date

import pytest

from portal.files.export import csv_chunks
from settlements import exports
from settlements.formulas.catalog import BUILT_IN
from settlements.formulas.lines import LineStatus
from settlements.formulas.measure import Cause
from settlements.formulas.prices import Missing
from settlements.models import Statement
from tests.cast import DAY, DYNAMIC, EXPORT, at, award, export, load, prices, settle, tag


def assert_csv_matches_the_rows():
    statements = Statement.objects.all()
    text = "".join(exports.charges_csv(statements))
    assert text == "".join(csv_chunks(exports.charges(statements)))
    return text


@pytest.mark.parametrize("lmps", [{}, {"rtd": "-0.01", "fmm": "0.07"}, {"rtd": None, "fmm": None}])
def test_the_quick_csv_of_charges_is_that_of_their_rows(market, lmps):
    awards = [
        award(da_mw=50, hasp_mw="120.333"),
        award(EXPORT, hasp_mw=40, bid_option="economic"),
        award(DYNAMIC, hasp_mw=30, bid_option="dynamic"),
    ]
    load(awards, [tag(mw=80)], prices(**lmps))
    for rules in BUILT_IN:
        settle(rules=rules)
    text = assert_csv_matches_the_rows()
    assert ",exempt," in text
    assert (",incomplete," in text) == (None in lmps.values())


@pytest.mark.parametrize(("day", "hour"), [(date(2026, 3, 8), 4), (date(2026, 11, 1), 25)])
def test_the_quick_csv_follows_a_change_of_clocks(market, clock, day, hour):
    clock.move_to(at("36", day))
    load([award(hour_ending=h, trade_date=day, hasp_mw=10) for h in (2, hour, 24)])
    settle(day)
    assert f",{day},{hour},4," in assert_csv_matches_the_rows()


def test_an_id_is_quoted_and_kept_from_becoming_a_formula(market):
    market_id = "=SUM(1,-2)"
    load([award(market_id, sc="ACME", hasp_mw=10)], prices())
    settle()
    assert_csv_matches_the_rows()
    assert {row["market_id"] for row in export("charges", DAY)} == {f"'{market_id}"}


def test_the_words_in_a_slot_can_be_copied_into_csv_as_they_are():
    for words in (*Cause, *LineStatus, *Missing):
        assert re.fullmatch(r"[A-Za-z][A-Za-z -]*", words)
