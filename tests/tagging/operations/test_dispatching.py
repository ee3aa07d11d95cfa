import pytest

from portal.audit.models import Entry
from tagging.models import Award, Tag
from tagging.rules.amendments import EEA_CHECKS
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, IMPORT, at, award, export, load, tag
from tests.helpers.clients import Api, browser_for, html_of
from tests.helpers.dispatch import HE10, HOUR, charges


@pytest.fixture
def api(users):
    return Api(users.dispatcher)


def test_a_plan_is_applied_only_as_it_was_previewed(api):
    load([award(hasp_mw=200)], [tag(mw=200)])
    seen = api.get("plan", **HOUR)["fingerprint"]
    load([award(BOLT_IMPORT, hasp_mw=10)], [tag(BOLT_IMPORT, 10)])
    assert "Nothing was applied" in str(api.post("plan", HOUR | {"fingerprint": seen}, 400))


def test_an_emergency_needs_its_condition_and_is_then_expected(api):
    load([tag(type="EMERGENCY")], cast.prices())
    path = f"tags/{Tag.objects.get().pk}/review"
    assert "condition" in api.post(path, {"approve": True}, 400)
    assert api.post(path, {"approve": True, "condition": "Inadequate reserves"})["counts"]
    assert "decided or changed" in str(api.post(path, {"approve": False, "reason": "No"}, 400))
    assert charges() == {IMPORT: 0}
    assert export("charges")[0]["reference_mw"] == "100"


def test_curtail_and_reload(api, clock):
    load([tag()])
    path = f"tags/{Tag.objects.get().pk}/direct"
    assert "no limit" in str(api.post(path, HE10 | {"kind": "reload", "reason": "Over"}, 400))
    api.post(path, HE10 | {"kind": "curtailment", "energy_mw": 60, "reason": "Fire"})
    api.post(
        path,
        {"start": at("9:30").isoformat(), "stop": HE10["stop"], "kind": "reload", "reason": "Out"},
    )
    assert [row["final_mw"] for row in export("matches")] == ["60", "60", "100", "100"]


def test_an_emergency_export_is_approved_only_after_the_eea_check(users):
    load([tag(EXPORT, type="EMERGENCY")])
    page, address = browser_for(users.dispatcher), f"/reviews/{Tag.objects.get().pk}/"
    assert "check this before you approve" in page.post(address, {"approve": "yes"}).text
    page.post(address, {"approve": "yes", "eea": EEA_CHECKS[1]})
    assert Entry.objects.get(action="tag.approve").after["eea"] == EEA_CHECKS[1]
    assert cast.delivered() == {10: 100}


@pytest.mark.parametrize(
    ("who", "now", "marked"),
    [
        ("dispatcher", "8:20", "phone"),
        ("dispatcher", "8:21", "phone late"),
        ("scheduler", "8:21", "portal late"),
    ],
)
def test_an_ads_answer_says_how_it_came_and_whether_it_was_late(users, clock, who, now, marked):
    load([award(hasp_mw=100)])
    clock.move_to(at(now))
    answer = {"hour_ending": 10, "answer": "partial", "mw": 60, "reason": "Line Down"}
    stored = Api(getattr(users, who)).post(f"awards/{Award.objects.get().pk}/ads", answer)
    assert {(one["ads_mw"], one["answered"]) for one in stored["intervals"]} == {("60", marked)}
    assert users.scheduler.notices.count() == (who == "dispatcher")
    page = browser_for(users.viewer).get(f"/awards/{stored['id']}/").text
    assert ("late, " in page) == ("late" in marked)


@pytest.mark.parametrize(("answer", "outcome"), [("no", "denied"), ("yes", "approved")])
def test_a_decision_on_a_change_is_not_told_as_one_on_the_tag(users, clock, answer, outcome):
    load([tag(tag_id="T")])
    clock.move_to(at("8:45"))
    asked = HE10 | {"energy_mw": 60, "transmission_mw": 70}
    pk = Api(users.scheduler).post(f"tags/{Tag.objects.get().pk}/adjust", asked, 202)["id"]
    browser = browser_for(users.dispatcher)
    assert ">Review change<" in browser.get("/reviews/").text
    assert ">Review the change<" in html_of(browser.get(f"/tags/{pk}/"))
    page = browser.get(f"/reviews/{pk}/").text
    assert all(t in page for t in ("Review a change to T", "Deny the change", "Approve the change"))

    page = browser.post(f"/reviews/{pk}/", {"approve": answer, "reason": "Full"}, follow=True).text
    assert f"The change to tag T was {outcome}." in page
    notice = users.scheduler.notices.get()
    assert notice.subject == f"The change to tag T was {outcome}"
    assert "to 60 MW, with 70 MW of transmission" in notice.body
    assert ("The tag itself stays as it was." in notice.body) == (answer == "no")


def test_a_late_tag_is_decided_before_the_change_to_it(users, clock):
    clock.move_to(at("8:45"))
    scheduler, browser = Api(users.scheduler), browser_for(users.dispatcher)
    pk = scheduler.post("tags", tag(tag_id="T"), 201)["id"]
    pk = scheduler.post(f"tags/{pk}/adjust", HE10 | {"energy_mw": 60}, 202)["id"]
    page = browser.get(f"/reviews/{pk}/").text
    assert all(text in page for text in ("This decides the tag itself", ">Deny<", ">Approve<"))
    page = browser.post(f"/reviews/{pk}/", {"approve": "yes"}, follow=True).text
    assert all(text in page for text in ("Tag T was approved.", ">Review change<"))
