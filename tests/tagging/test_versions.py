"""Which tags a new version of the rule book reaches."""

import io
from contextlib import contextmanager
from datetime import timedelta
from unittest import mock

import pytest
from django.core.management import call_command

from portal.db.setup import started
from tagging.models import Tag, Verdict
from tagging.operations import dispatching
from tagging.rules import versions
from tests import cast
from tests.cast import DAY, EXPORT, at, award, block, edited, load, tag
from tests.conftest import Api, browser_for, confirm

TOMORROW = DAY + timedelta(days=1)


def conflicting(tag_id, **values):
    """Version 1 approves it, and version 2 zeroes it."""
    return edited(tag(tag_id=tag_id, **values), segments__1__oasis=EXPORT)


@contextmanager
def first_release():
    with mock.patch.object(versions, "CURRENT", 1):
        yield


def verdicts():
    return {row.tag.tag_id: (row.verdict, row.rule_book) for row in Verdict.objects.current()}


@pytest.fixture
def upgraded(users, clock):
    """Tags of the first release, which is upgraded at noon."""
    with first_release():
        load(
            [award(hasp_mw=100)],
            [
                conflicting("PAST"),
                conflicting("ENDS_AT_NOON", mw=0, profile=[block(0, "11", "12")]),
                conflicting("LONG", profile=[block(0, "0", "30")]),
                conflicting("TOMORROW", day=TOMORROW),
            ],
            cast.prices(),
        )
        cast.settle()
    assert set(verdicts().values()) == {("approved", 1)}
    clock.move_to(at("12"))
    started.send(None)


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


def recheck_tags(*flags):
    call_command("recheck_tags", f"--from={DAY}", *flags, stdout=(out := io.StringIO()))
    return out.getvalue()


def test_a_recheck_is_previewed_and_then_applied(upgraded):
    preview = recheck_tags()
    # 100 MWh x 50% x $275, once the only tag for HE10 is zeroed.
    assert "2 verdicts flip. Deviation charges rise by $13,750.00." in preview
    assert f"ACME tag PAST, {DAY}: approved to zeroed" in preview
    assert verdicts()["PAST"] == ("approved", 1)

    assert f"It reaches 1 settled day of ACME: {DAY}." in recheck_tags("--apply")
    assert verdicts()["PAST"] == ("zeroed", 2)
    cast.settle()
    assert cast.statement().charge_amount == 13750
    assert recheck_tags().startswith("No tag on those dates is under an older version")


def test_a_recheck_on_the_page_waits_for_its_confirmation(upgraded, users):
    admin = browser_for(users.admin)
    assert "2 tags are under an older version" in admin.get("/manage/rule-book/").text
    asking = admin.post("/manage/rule-book/", {"first_date": DAY, "last_date": DAY})
    assert "$13,750.00" in asking.text
    assert verdicts()["PAST"] == ("approved", 1)
    assert "No stored tag is under an older version" in confirm(admin, asking).text
    assert verdicts()["PAST"] == ("zeroed", 2)


def test_a_recheck_in_the_api_keeps_to_its_sc_and_dates(upgraded, users):
    api, dates = Api(users.admin), {"first_date": str(DAY), "last_date": str(DAY)}
    assert api.post("rechecks", dates | {"sc": "BOLT", "apply": True})["tag_count"] == 0
    assert api.post("rechecks", dates | {"last_date": "2026-07-14"}, status=400)["last_date"]
    [move] = api.post("rechecks", dates)["effect"]["moves"]
    assert move["after"]["charge"] == {"dollars": "13750.00", "blank_lines": 0}
    applied = api.post("rechecks", dates | {"apply": True})
    assert applied["settled_days"] == [{"sc": "ACME", **dates}]
