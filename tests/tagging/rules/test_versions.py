"""Which tags a new version of the rule book reaches."""

import pytest

from tagging.models import Tag, Verdict
from tagging.operations import dispatching
from tests import cast
from tests.cast import EXPORT, at, award, block, edited, load, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.versions import conflicting, first_release, verdicts


def test_an_upgrade_reaches_the_tags_with_hours_to_come(upgraded):
    assert verdicts() == {
        "PAST": ("approved", 1),
        "ENDS_AT_NOON": ("approved", 1),
        "LONG": ("zeroed", 2),
        "TOMORROW": ("zeroed", 2),
    }


def test_a_tag_shows_its_version_and_why_its_verdict_moved(upgraded, users):
    row = Tag.objects.current().get(tag_id="LONG")
    assert Api(users.viewer).get(f"tags/{row.pk}")["rule_book"] == 2
    page = browser_for(users.viewer).get(f"/tags/{row.pk}/").text
    assert "it moved to a newer version of the rule book" in page


def test_a_past_tag_follows_its_inputs_under_its_own_rule_book(upgraded, users):
    load([award(hasp_mw=100, priority="DAPT")], [conflicting("PAST", state="implemented")])
    row = Tag.objects.current().get(tag_id="PAST")
    span = {"start": at("9"), "stop": at("10"), "energy_mw": 80, "reason": "Line outage"}
    dispatching.direct(row, actor=users.dispatcher, now=at("12"), kind="curtailment", **span)
    assert verdicts()["PAST"] == ("approved", 1)

    load(cast.REFERENCE["resources.csv"].replace("I_F_01,ACME,CRAG", "I_F_01,ACME,MEAD"))
    [finding] = Verdict.objects.current().get(tag__tag_id="PAST").findings
    assert (finding["code"], verdicts()["PAST"]) == ("wrong-intertie", ("zeroed", 1))


def test_a_past_tag_that_is_stored_or_rewritten_later_gets_the_new_rules(upgraded):
    load([conflicting("PAST", mw=90), conflicting("HISTORY")])
    assert verdicts()["PAST"] == verdicts()["HISTORY"] == ("zeroed", 2)


@pytest.mark.parametrize(
    "document",
    [
        edited(tag(EXPORT), market_path__0__product="G-F", market_path__1__product="G-FP"),
        edited(tag(), segments__1__pod="CISOSYS.SP15"),
        tag(
            tokens={"CAISO_CONTRACT": "ETC1", "CAISO_PRODUCT": "SPIN"},
            profile=[block(0, transmission=151)],
        ),
    ],
    ids=["export-product", "cisosys-unregistered", "crn-limit"],
)
def test_a_tightened_rule_keeps_its_first_form_for_old_tags(market, document):
    with first_release():
        load([document | {"tag_id": "OLD"}])
    load([document | {"tag_id": "NEW"}])
    assert {row.tag.tag_id: row.counts for row in Verdict.objects.current()} == {
        "OLD": True,
        "NEW": False,
    }
