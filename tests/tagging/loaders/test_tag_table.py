from decimal import Decimal

import pytest

from tagging.loaders.tag_columns import EXAMPLE
from tagging.models import Tag, Verdict
from tests import cast
from tests.cast import IMPORT, award, delivered, load, tag
from tests.helpers.replay import replayed
from tests.helpers.uploads import FLAT

TAG_ID = f"TAG_{IMPORT}"
PATH = {
    name: value.replace("BPAT", "PACW")
    .replace("MALIN500", "CRAG")
    .replace("ACME_MALIN_I_01", IMPORT)
    for name, value in EXAMPLE[0].items()
    if name.startswith(("source", "sink", "market", "seg"))
}


def row(hour_ending=10, **values):
    key = {"tag_id": TAG_ID, "sc": "ACME", "trade_date": cast.DAY, "hour_ending": hour_ending}
    return key | values


def charged():
    cast.settle()
    return cast.total(cast.export("charges"))


@pytest.fixture
@replayed
def tagged(market):
    load(cast.prices(), [award(hasp_mw=100)], [tag()])


def test_a_flat_table_of_tags(market, clock):
    load(FLAT)
    row = Verdict.objects.get()
    assert row.verdict == "approved"
    assert [(b.start, b.stop, b.energy_mw, b.transmission_mw) for b in row.tag.value.blocks] == [
        (cast.at("9"), cast.at("11"), 100, 100),
        (cast.at("12"), cast.at("13"), 60, 60),
    ]
    clock.move_to(cast.at("12"))
    assert load(FLAT).tallies["tags"].unchanged == 1


def test_market_data_in_a_table_is_never_tidied(market):
    load(FLAT.replace("ENGY", "ENGY "))
    [finding] = Verdict.objects.get().findings
    assert finding["message"] == "CAISO_PRODUCT is 'ENGY ' with a trailing space."


def test_a_past_tag_with_no_time_is_on_time_and_provisional(market, clock):
    clock.move_to(cast.at("30"))
    load(cast.prices(), [award(hasp_mw=120)])
    assert "as on time for every deadline" in cast.notes([row(energy_mw=80) | PATH])
    assert Verdict.objects.current().values_list("verdict", "findings").get() == ("approved", [])
    assert charged() == 40 * Decimal("137.50")
    assert "no submission time" in str(cast.statement().provisional)

    load([{"tag_id": TAG_ID, "sc": "ACME", "submitted_at": "2026-07-14 14:00"}])
    assert charged() == 40 * Decimal("137.50")
    assert not cast.statement().provisional


def test_a_future_tag_with_no_time_keeps_that_of_its_first_load(market, clock):
    load([row(energy_mw=80) | PATH])
    clock.move_to(cast.at("30"))
    assert load([row(energy_mw=80) | PATH]).tallies["tags"].unchanged == 1
    assert Tag.objects.get().value.submitted_at == cast.at("7")


def test_a_table_replaces_the_whole_of_a_date_that_it_mentions(tagged):
    notes = cast.notes([row(11, energy_mw=60)])
    assert delivered() == {11: 60}
    assert "clears energy_mw" in notes


def test_a_state_may_come_by_itself(tagged):
    load(f"Tag ID,SC,Composite State\n{TAG_ID},ACME,Canceled\n")
    assert delivered() == {}
    load(f"Tag ID,SC,Composite State\n{TAG_ID},ACME,CURTAILED\n")
    assert delivered() == {10: 100}


def test_a_new_tag_needs_its_path(market):
    assert "expected the tag's path on this row" in cast.refusal([row(energy_mw=60)])


def test_a_column_of_curtailed_mw_is_never_dropped(tagged):
    reasons = cast.refusal([row(energy_mw=100, curtailed_mw=40) | PATH])
    assert "Load it as a table of tag changes" in reasons
