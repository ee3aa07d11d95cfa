"""All that has happened to a tag, on its page and in the API."""

import re
from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.revisions.models import Revision
from portal.web import filters
from tagging.models import Tag
from tagging.rules import timeline
from tagging.tasks import recheck_dynamic_tags
from tests import cast
from tests.cast import DYNAMIC, at, award, block, change, load, tag
from tests.helpers.clients import Api, browser_for

HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def address(tag_id=None):
    named = Tag.objects.current().filter(**{"tag_id": tag_id} if tag_id else {})
    return f"tags/{named.get().pk}"


def story(api, tag_id=None, **query):
    """The events, oldest first."""
    return api.every(f"{address(tag_id)}/timeline", **query)[::-1]


def told(events, *names):
    return [tuple(event[name] for name in names) for event in events]


def codes(event):
    return [finding["code"] for finding in event["findings"]]


def words(html):
    return " ".join(re.sub("<[^>]*>", " ", html.partition('id="timeline"')[2]).split())


def test_a_correction_has_what_changed_and_the_findings_then(users, api, clock):
    load([award(hasp_mw=100)])
    api.post("tags", tag(tokens={"CAISO_PRODUCT": "ENGY ", "NOTE": "x"}), 201)
    clock.move_to(at("7:10"))
    profile = [
        block(100, "9", "9:30"),
        block(80, "9:30", "9:45", 100),
        block(80, "9:45", "10", 100),
    ]
    api.post(address(), tag(profile=profile), method="put")

    first, second = events = story(api)
    assert told(events, "kind", "at", "by", "via", "verdict") == [
        ("submitted", "2026-07-15T14:00:00Z", "the SC itself", "portal", "zeroed"),
        ("corrected", "2026-07-15T14:10:00Z", "the SC itself", "portal", "approved"),
    ]
    assert ({"token-extra", "token-value"} <= set(codes(first)), codes(second)) == (True, [])
    assert told(second["differences"], "place", "field", "old", "new", "start", "stop") == [
        ("tag", "submitted_at", first["at"], second["at"], None, None),
        ("segment 2", "CAISO_PRODUCT", "ENGY ", "ENGY", None, None),
        ("segment 2", "NOTE", "x", None, None, None),
        ("profile", "energy_mw", "100", "80", "2026-07-15T16:30:00Z", "2026-07-15T17:00:00Z"),
    ]
    page = words(browser_for(users.viewer).get(f"/{address()}/").text)
    assert "Energy MW 2026-07-15 09:30 to 10:00 PDT 100 80" in page
    assert "It went from zeroed to approved with no findings" in page
    assert "NOTE" in page.partition("Submitted by")[2]


def test_each_change_asked_for_keeps_its_decision_and_reason(users, api, clock):
    load([tag()])
    clock.move_to(at("8:45"))
    dispatcher = Api(users.dispatcher)
    for levels, approve, reason in [
        ((60,), False, "A"),
        ((60,), False, "B"),
        ((70, 80), True, "C"),
    ]:
        for mw in levels:
            api.post(f"{address()}/adjust", HE10 | {"energy_mw": mw, "reason": "Trip"}, 202)
        dispatcher.post(f"{address()}/review", {"approve": approve, "reason": reason})

    events = story(api)[1:]
    assert [(e["kind"], e["reason"], [c["energy_mw"] for c in e["changes"]]) for e in events] == [
        ("change_asked", "", ["60"]),
        ("change_denied", "A", ["60"]),
        ("change_asked", "", ["60"]),
        ("change_denied", "B", ["60"]),
        ("change_asked", "", ["70"]),
        ("change_asked", "", ["80"]),
        ("change_approved", "C", ["70", "80"]),
    ]
    assert {event["standing"] for event in events} == {"approved"}
    page = words(browser_for(users.viewer).get(f"/{address()}/").text)
    assert "The change was denied by a dispatcher Energy to 60 MW" in page


def test_a_decision_on_the_tag_outlives_its_correction(users, api, clock):
    api.post("tags", tag(type="EMERGENCY"), 201)
    dispatcher = Api(users.dispatcher)
    dispatcher.post(f"{address()}/review", {"approve": False, "reason": "No need"})
    api.post(address(), tag(type="EMERGENCY", mw=50), method="put")
    dispatcher.post(f"{address()}/review", {"approve": True, "condition": "Inadequate reserves"})
    api.post(f"{address()}/withdraw")
    assert told(story(api), "kind", "standing", "reason", "condition") == [
        ("submitted", "review", "", ""),
        ("tag_denied", "denied", "No need", ""),
        ("corrected", "review", "", ""),
        ("tag_approved", "approved", "", "Inadequate reserves"),
        ("withdrawn", "withdrawn", "", ""),
    ]


@pytest.mark.parametrize("ending", ["withdrawn", "corrected"])
def test_a_change_that_nobody_decided_is_not_told_as_denied(api, clock, ending):
    clock.move_to(at("8:45"))
    api.post("tags", tag(), 201)
    api.post(f"{address()}/adjust", HE10 | {"energy_mw": 60}, 202)
    if ending == "withdrawn":
        api.post(f"{address()}/withdraw")
    else:
        api.post(address(), tag(mw=50), method="put")
    assert [event["kind"] for event in story(api)[2:]] == [ending, "change_lapsed"]


def test_changes_from_files_and_from_the_portal(users, api):
    limit, lifted = change("curtailment", 40, made="6"), change("reload", made="6:30")
    load([tag(changes=[lifted, limit])])
    api.post(f"{address()}/adjust", HE10 | {"energy_mw": 90})
    order = HE10 | {"kind": "curtailment", "energy_mw": 70, "reason": "Fire"}
    Api(users.dispatcher).post(f"{address()}/direct", order)
    load([tag(mw=95, changes=[limit], state="cancelled")])
    events = story(api)
    assert told(events, "kind", "by", "via") == [
        ("loaded", "an administrator", "file"),
        ("curtailment", "an administrator", "file"),
        ("reload", "an administrator", "file"),
        ("adjustment", "the SC itself", "portal"),
        ("curtailment", "a dispatcher", "portal"),
        ("corrected", "an administrator", "file"),
        ("state_reported", "an administrator", "file"),
        ("change_removed", "an administrator", "file"),
    ]
    assert events[1]["changes"][0]["at"] == "2026-07-15T13:00:00Z"
    assert events[-1]["changes"][0]["kind"] == "reload"
    for limit in (1, 2, 3):  # A page can end among the events of one revision.
        assert story(api, limit=limit) == events


def test_actuals_and_the_warning_that_they_are_due(api, clock):
    load([award(DYNAMIC, hasp_mw=100)], [tag(DYNAMIC)])
    clock.move_to(at("11:05"))
    recheck_dynamic_tags()
    for mwh in (98, 99):
        api.post(f"{address()}/actuals", {"actuals": [{"start": HE10["start"], "energy_mwh": mwh}]})
    _, due, *entered = story(api)
    assert (due["cause"], codes(due)) == ("clock", ["dynamic-update"])
    assert [(e["kind"], *told(e["differences"], "old", "new")) for e in entered] == [
        ("actuals", (None, "98")),
        ("actuals", ("98", "99")),
    ]


def test_a_verdict_that_moves_says_why(api):
    load([tag("ACME_NEW_I")])
    load(cast.REFERENCE["resources.csv"] + "ACME_NEW_I,ACME,CRAG,import,static,2026-01-01\n")
    load([award("ACME_NEW_I", hasp_mw=100)])
    assert [(e["cause"], e["by"], e["verdict"], codes(e)) for e in story(api)[1:]] == [
        ("master_file", "", "approved", ["no-award"]),
        ("awards", "", "approved", []),
    ]


def test_another_tag_can_move_a_verdict_on_its_crn(api, clock):
    for name in "AB":
        api.post("tags", tag(tag_id=name, tokens={"CAISO_CONTRACT": "ETC1"}), 201)
    api.post(f"{address('A')}/withdraw")
    assert told(story(api, "B"), "cause", "verdict") == [
        (None, "zeroed"),
        ("other_tag", "approved"),
    ]


def test_as_of_leaves_out_what_came_later(users, api):
    load([tag()], [tag(mw=90)], [tag(mw=80)])
    events = story(api)
    then = events[1]["revision"]
    assert story(api, as_of=then) == events[:2]
    page = browser_for(users.viewer).get(f"/{address()}/", {"as_of": then})
    assert words(page.text).count("Corrected") == 1
    api.get(f"{address()}/timeline", 400, as_of="soon")
    api.get(f"{address()}/timeline", 404, cursor="1")


def test_it_shows_nothing_of_another_sc_and_keeps_text_as_text(users, api, clock):
    markup = "<script>alert(1)</script>"
    load([tag(tag_id="T"), tag(cast.BOLT_IMPORT, tag_id="T")], actor=users.admin)
    Revision.objects.update(source="BOLT and ACME.json")
    clock.move_to(at("8:45"))
    for user, sc, reason in [(users.scheduler, "ACME", markup), (users.outsider, "BOLT", "BOLT's")]:
        path = f"tags/{Tag.objects.current().get(sc=sc).pk}"
        pk = Api(user).post(f"{path}/adjust", HE10 | {"energy_mw": 1, "reason": reason}, 202)["id"]
        Api(users.dispatcher).post(f"tags/{pk}/review", {"approve": False, "reason": reason})
    load([tag(tag_id="T", tokens={markup: markup})])

    own = f"tags/{Tag.objects.current().get(sc='ACME').pk}"
    page, events = browser_for(users.viewer).get(f"/{own}/").text, api.every(f"{own}/timeline")
    assert "BOLT" not in page + str(events)
    assert markup not in page
    assert "reason: &lt;script&gt;" in page
    Api(users.outsider).get(f"{own}/timeline", 404)


def test_a_page_costs_the_same_however_many_versions_there_are(users, api, monkeypatch):
    compared, events = [], timeline.events
    monkeypatch.setattr(timeline, "events", lambda *two: compared.append(two) or events(*two))
    browser, costs = browser_for(users.viewer), []
    for levels in (range(1, 24), range(24, 46)):
        load(*([tag(mw=mw)] for mw in levels))
        path = f"/{address()}/"
        browser.get(path)  # This fills the caches.
        compared.clear()
        with CaptureQueriesContext(connection) as queries:
            shown = browser.get(path).context["timeline"]
        costs.append((len(queries), len(compared)))
    assert costs[0] == costs[1]

    kinds = [event.kind for event in shown["events"]]
    while shown["older"]:
        shown = browser.get(path, {"cursor": shown["older"]}).context["timeline"]
        kinds += [event.kind for event in shown["events"]]
    assert kinds == [*["corrected"] * 44, "loaded"]
    assert browser.get(path, {"cursor": "nonsense"}).context["timeline"]["is_newest"]


def test_a_correction_lists_only_so_many_values(api):
    def hourly(first):
        return [block(first + hour % 2, str(hour), str(hour + 1)) for hour in range(9, 209)]

    load([tag(profile=hourly(10))], [tag(profile=hourly(20))])
    corrected = story(api)[1]
    assert len(corrected["differences"]) == timeline.MOST_DIFFERENCES
    assert corrected["has_more_differences"]


def test_a_span_over_the_clock_change_names_both_zones():
    start = at("1", date(2026, 11, 1))
    shown = filters.span_to(start, start + timedelta(hours=1))
    assert shown == "2026-11-01 01:00 PDT to 2026-11-01 01:00 PST"
