from decimal import Decimal

import pytest

from settlements.formulas import lines
from settlements.formulas.declarations import AMOUNTS, Amount
from settlements.formulas.lines import LAYOUT, Encoding, TextReader, line_in
from tests.cast import award, load, prices, settle, statement, tag

# 120 MW awarded in HASP and 80 MW tagged, at $275 in RTD and $250 in the FMM. The 10 MWh that are
# short cost half of $275 each, and the 20 MWh that are bound are paid $250 each.
VERSION_1 = "under\t120\t80\t80\t80\t10\t20\t0\t0\t137500\t-500000\t0\t0\tsettled\t"


def test_a_slot_of_version_1_reads_as_it_always_has():
    line = line_in(VERSION_1)
    assert (line.cause, line.status, line.waits_for) == ("under", "settled", "")
    assert (line.reference_mw, line.tagged_mw, line.final_mw, line.binding_mw) == (120, 80, 80, 80)
    assert (line.deviation_mwh, line.charge_amount) == (10, Decimal("1375.00"))
    assert (line.fmm_mwh, line.fmm_amount) == (20, Decimal("-5000.00"))
    assert (line.adjustment_amount, line.reversal_amount) == (0, 0)


def test_a_new_slot_begins_with_the_fields_of_version_1(market):
    load([award(hasp_mw=120)], [tag(mw=80)], prices())
    settle()
    assert statement().ledgers.get().slots[36].startswith(VERSION_1)


def test_every_declared_amount_has_a_place_in_the_layout():
    assert {LAYOUT[amount.mwh_field] for amount in AMOUNTS} == {Encoding.QUANTITY}
    in_cents = [field for field, encoding in LAYOUT.items() if encoding == Encoding.CENTS]
    assert in_cents == [amount.dollars_field for amount in AMOUNTS]


def test_a_slot_read_as_text_has_dollars_and_a_blank_for_each_later_field():
    reader = TextReader(["fmm_amount", None, "reference_mw"])
    assert reader.read(VERSION_1) == ("-5000.00", "", "120")
    assert reader.read("under\t120") == ("", "", "120")


def test_an_amount_with_no_place_in_the_layout_is_told_which_field_to_add():
    with pytest.raises(TypeError, match="Append `fee_mwh: Decimal"):
        lines._require_fields_for([Amount(name="fee", label="Fee", source="A test")])
