"""The model fields that hold exact decimals and a trade date's slots."""

from decimal import Decimal

import pytest
from django.core import serializers
from django.core.exceptions import ValidationError
from hypothesis import example, given
from hypothesis import strategies as st

from portal.db.fields import FixedPointField, SlotsField
from portal.masterfile.models import Intertie
from settlements.models import Share

each_format = pytest.mark.parametrize("format", ["json", "jsonl", "xml", "yaml"])
SLOT = st.text(st.characters(codec="utf-8", exclude_characters="\n"))


def through(format, row):
    [read] = serializers.deserialize(format, serializers.serialize(format, [row]))
    return read.object


@each_format
@given(slots=st.lists(SLOT, min_size=1).map(tuple))
@example(slots=("",))
@example(slots=("",) * 96)
@example(slots=("", "", "120\t\t80", "", ""))
@example(slots=(" 1", "\t", "2\t ", 'it\'s "so"', "\\n", "<&>", "\r", "\x01", "é\u2028"))
@example(slots=("('1', '2')",))
def test_slots_come_back_as_they_were(format, slots):
    assert through(format, Share(pk=1, amount=Decimal(0), slots=slots)).slots == slots


@each_format
@pytest.mark.parametrize("mw", [None, "0E-9", "1E-9", "-12.5", "1.5E+2", "9223372036.854775807"])
def test_fixed_point_numbers_come_back_as_they_were(format, mw):
    limit = mw and Decimal(mw)
    assert through(format, Intertie(pk="CRAG", import_limit_mw=limit)).import_limit_mw == limit


def test_a_fixtures_bare_number_is_rounded_as_it_is_written():
    field = FixedPointField(places=2)
    assert field.get_prep_value(field.to_python(1.005)) == 101


@pytest.mark.parametrize("value", ["", "ten", "NaN", "Infinity", [1]])
def test_what_is_no_number_is_refused(value):
    with pytest.raises(ValidationError, match="expected a number"):
        FixedPointField(places=2).to_python(value)


@pytest.mark.parametrize(
    "value", ["", "120", "'120'", "1\n2", "('1', '2'", "(1, 2)", "{[]}", ["1\n2"], [None], None]
)
def test_what_is_no_list_of_slots_is_refused(value):
    with pytest.raises(ValidationError, match="list of slots"):
        SlotsField().to_python(value)


def test_a_text_is_never_stored_as_a_slot_for_each_character():
    with pytest.raises(ValidationError):
        SlotsField().get_prep_value("120")
