"""Tags and their changes as spreadsheets hold them."""

from decimal import Decimal

import pytest

from tagging.loaders.tag_columns import EXAMPLE
from tagging.models import Tag, Verdict
from tests import cast
from tests.cast import IMPORT, award, delivered, load, tag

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


def changes(*rows):
    lines = (f"{TAG_ID},ACME,2026-07-15,{row}" for row in rows)
    return "\n".join(["Tag,SC,Date,Action,Issued At,Issued By,Start,Stop,MW", *lines])


def charged():
    cast.settle()
    return cast.total(cast.export("charges"))


@pytest.fixture
def tagged(market):
    load(cast.prices(), [award(hasp_mw=100)], [tag()])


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


def test_a_curtailment_is_not_charged_and_an_adjustment_is(tagged):
    load(changes("Curtail,2026-07-15 08:45,PACW,09:00,10:00,60"))
    assert (delivered(), charged()) == ({10: 60}, 0)
    load(changes("Reload,2026-07-15 09:10,PACW,09:30,10:00,"))
    assert delivered() == {10: [60, 60, 100, 100]}
    load(changes("Adjust,2026-07-15 09:20,ACME,09:45,10:00,80"))
    assert (delivered(), charged()) == ({10: [60, 60, 100, 80]}, 5 * Decimal("137.50"))


def test_changes_load_once_can_be_corrected_and_outlast_the_tags_file(tagged):
    curtailment = "Curtail,2026-07-15 08:45,PACW,09:00,10:00,60"
    assert load(changes(curtailment), changes(curtailment)).tallies["tag changes"].unchanged == 1
    assert "(was 60, now 70)" in cast.notes(changes(curtailment.replace(",60", ",70")))
    load([tag()])
    assert (delivered(), len(Tag.objects.current().get().value.changes)) == ({10: 70}, 1)


def test_a_change_needs_a_stored_tag_and_the_right_to_supply_history(users):
    curtailment = changes("Curtail,2026-07-15 08:45,PACW,09:00,10:00,60")
    assert "expected a stored tag of ACME" in cast.refusal(curtailment)
    load([tag()])
    assert "supplying its own data" in cast.refusal(curtailment, actor=users.scheduler)
