from decimal import Decimal

import pytest

from tagging.models import Tag
from tests import cast
from tests.cast import IMPORT, award, delivered, load, tag
from tests.helpers.replay import replayed

TAG_ID = f"TAG_{IMPORT}"


def changes(*rows):
    lines = (f"{TAG_ID},ACME,2026-07-15,{row}" for row in rows)
    return "\n".join(["Tag,SC,Date,Action,Issued At,Issued By,Start,Stop,MW", *lines])


def charged():
    cast.settle()
    return cast.total(cast.export("charges"))


@pytest.fixture
@replayed
def tagged(market):
    load(cast.prices(), [award(hasp_mw=100)], [tag()])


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
