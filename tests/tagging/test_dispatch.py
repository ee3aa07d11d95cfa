from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.audit.models import Entry
from portal.exact import Fraction
from tagging.models import Award, Tag
from tagging.rules import relief
from tagging.rules.amendments import EEA_CHECKS
from tagging.rules.awards import Key
from tests import cast
from tests.cast import BOLT_EXPORT, BOLT_IMPORT, EXPORT, IMPORT, at, award, export, load, tag
from tests.conftest import Api, browser_for

HOUR = {"intertie": "CRAG", "trade_date": "2026-07-15", "hour_ending": 10}
HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
PARTLY_ACCEPTED = award(BOLT_EXPORT, hasp_mw=50, ads_mw=25, decline_reason="Economic Consideration")


@pytest.fixture
def api(users):
    return Api(users.dispatcher)


def carry_out(api, **options):
    plan = api.get("plan", **HOUR, **options)
    api.post("plan", HOUR | options | {"fingerprint": plan["fingerprint"]})
    return [
        (step["tag_id"].removeprefix("TAG_"), step["kind"], step["after_mw"])
        for step in plan["steps"]
    ]


def charges():
    load(cast.prices())
    cast.settle()
    rows = export("charges")
    return {
        name: cast.total(r for r in rows if r["market_id"] == name)
        for name in {r["market_id"] for r in rows}
    }


def net(api):
    return next(
        (r["net_mw"], r["excess_mw"]) for r in api.every("net-schedules") if r["hour_ending"] == 10
    )


def test_example_7_when_the_exporter_has_no_import_there(users, api):
    load(
        "resource_id,sc,intertie,direction,kind,start_date\nCRUX_I,CRUX,CRAG,import,static,2026-01-01\n"
    )
    load(
        [award(hasp_mw=120), award("CRUX_I", hasp_mw=80), PARTLY_ACCEPTED],
        [tag(mw=120), tag("CRUX_I", 80), tag(BOLT_EXPORT, 25)],
    )
    assert net(api) == ("175", "25")
    assert carry_out(api) == [(IMPORT, "curtailment", "105"), ("CRUX_I", "curtailment", "70")]
    assert net(api) == ("150", "0")
    assert charges() == {IMPORT: 0, "CRUX_I": 0, BOLT_EXPORT: Decimal("3437.52")}
    assert "BOLT" not in str(list(users.scheduler.notices.values()))
    assert Entry.objects.filter(action="tag.curtailment").count() == 2


def test_example_7_when_the_exporter_has_an_import_there(api):
    load(
        [award(hasp_mw=120), award(BOLT_IMPORT, hasp_mw=80), PARTLY_ACCEPTED],
        [tag(mw=120), tag(BOLT_IMPORT, 80), tag(BOLT_EXPORT, 25)],
    )
    assert carry_out(api) == [(BOLT_IMPORT, "adjustment", "55")]
    assert charges() == {
        IMPORT: 0,
        BOLT_IMPORT: Decimal("3437.52"),
        BOLT_EXPORT: Decimal("3437.52"),
    }


def test_a_tag_above_its_award_is_adjusted_before_any_is_curtailed(api):
    load([award(hasp_mw=100), award(BOLT_IMPORT, hasp_mw=100)], [tag(mw=130), tag(BOLT_IMPORT)])
    assert carry_out(api) == [
        (IMPORT, "adjustment", "100"),
        (IMPORT, "curtailment", "75"),
        (BOLT_IMPORT, "curtailment", "75"),
    ]
    assert charges() == {IMPORT: 0, BOLT_IMPORT: 0}


def test_exports_are_cut_in_order_of_priority(api):
    priorities = {
        "A": "DAPT",
        "B": "DALPT",
        "C": "DAECON",
        "D": "DAECON",
        "E": "RTLPT",
        "F": "RTECON",
    }
    load(
        [
            tag(EXPORT, 20, tag_id=name, tokens={"CAISO_PRIORITY_TYPE": p})
            for name, p in priorities.items()
        ]
    )
    assert [(name, mw) for name, _, mw in carry_out(api, cut_exports_mw=50)] == [
        ("F", "0"),
        ("E", "0"),
        ("C", "15"),
        ("D", "15"),
    ]


def test_a_plan_is_applied_only_as_it_was_previewed(api):
    load([award(hasp_mw=200)], [tag(mw=200)])
    seen = api.get("plan", **HOUR)["fingerprint"]
    load([award(BOLT_IMPORT, hasp_mw=10)], [tag(BOLT_IMPORT, 10)])
    assert "Nothing was applied" in str(api.post("plan", HOUR | {"fingerprint": seen}, 400))


@given(
    st.lists(
        st.tuples(
            st.sampled_from("AB"), st.sampled_from(["import", "export"]), *[st.integers(0, 99)] * 3
        ),
        max_size=8,
    ),
    st.integers(0, 99),
)
def test_a_relief_plan_always_reaches_the_limit(rows, limit):
    flows, schedules = [], []
    for n, (sc, direction, *megawatts) in enumerate(rows):
        final, awarded, declined = map(Fraction, megawatts)
        key = Key(str(n), "ENGY", "NONE")
        flows.append(relief.Flow(sc, str(n), key, direction, "", final))
        schedules.append(relief.Schedule(sc, key, direction, awarded, declined))
    actions = relief.relief_plan(
        flows, schedules, dict.fromkeys(["import", "export"], Fraction(limit))
    )
    cut = sum(action.before - action.after for action in actions)
    excess = abs(relief.net_schedule(flows)) - limit
    assert cut >= excess
    assert all(action.after.denominator == 1 for action in actions)
    assert bool(actions) == (excess > 0)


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


def flows_of(*megawatts):
    return [
        relief.Flow("A", str(n), Key(str(n), "ENGY", "NONE"), "export", "", Fraction(mw))
        for n, mw in enumerate(megawatts)
    ]


@pytest.mark.parametrize(
    ("before", "cut", "after"),
    [
        ((100, 80, 20), 25, (88, 70, 17)),  # 87.5, 70 and 17.5: of equal remainders, the first.
        ((50, 30, 20), 33, (34, 20, 13)),  # 33.5, 20.1 and 13.4
        ((10, 10, 10), "0.5", (10, 10, 9)),
        ((10, "10.5"), "10.25", (5, "5.25")),
    ],
)
def test_a_plan_keeps_whole_mw_by_largest_remainders(before, cut, after):
    flows = flows_of(*before)
    levels = {flow.tag_id: flow.final for flow in flows}
    levels |= {action.tag_id: action.after for action in relief.export_plan(flows, Fraction(cut))}
    assert list(levels.values()) == list(map(Fraction, after))


def test_a_tag_is_adjusted_to_its_award_even_if_that_is_not_whole(api):
    load([award(hasp_mw="140.5")], [tag(mw=160)])
    assert carry_out(api) == [(IMPORT, "adjustment", "140.5")]


def test_awarded_accepted_and_tagged_interchange_stand_side_by_side(api, users):
    load([award(hasp_mw=120), PARTLY_ACCEPTED], [tag(mw=110), tag(BOLT_EXPORT, 25)])
    row = next(row for row in api.every("net-schedules") if row["hour_ending"] == 10)
    assert [row[name] for name in ("awarded_mw", "accepted_mw", "net_mw")] == ["70", "95", "85"]
    page = browser_for(users.dispatcher).get("/interties/").text
    assert all(f">{mw}<" in page for mw in (70, 95, 85))


def test_interchange_is_not_zero_but_unknown_until_awards_are_loaded(api, users):
    def awarded_accepted_and_tagged():
        row = next(row for row in api.every("net-schedules") if row["hour_ending"] == 10)
        return [row[name] for name in ("awarded_mw", "accepted_mw", "net_mw")]

    browser, hour_page = browser_for(users.dispatcher), "/interties/hour/?intertie=CRAG&hour=10"
    load([tag(mw=110)])
    assert awarded_accepted_and_tagged() == [None, None, "110"]
    exported = browser.get("/interties/?export=csv").getvalue().decode()
    assert "CRAG,2026-07-15,10,110,0,," in exported.splitlines()
    assert "No awards are loaded" in browser.get("/interties/").text
    page = browser.get(hour_page).text
    assert "No awards are loaded" in page
    assert ">0<" not in page

    load([award(hasp_mw=120)])
    assert awarded_accepted_and_tagged() == ["120", "120", "110"]
    assert "No awards are loaded" not in browser.get(hour_page).text


def test_reviews_show_the_mw_the_hours_and_the_headroom(api, users, clock):
    load([tag(BOLT_IMPORT, profile=[cast.block(100, "10", "11")]), tag(EXPORT, 20)])
    clock.move_to(at("8:45"))
    scheduler = Api(users.scheduler)
    scheduler.post("tags", tag(profile=[cast.block(60, "9", "11")]), 201)
    export_id = Tag.objects.get(tag_id=f"TAG_{EXPORT}").pk
    scheduler.post(f"tags/{export_id}/adjust", HE10 | {"energy_mw": 5}, 202)
    assert [
        (row["present_mw"], row["peak_mw"], row["headroom"]) for row in api.every("reviews")
    ] == [
        (None, "60", [{"intertie": "CRAG", "now_mw": "50", "after_mw": "-10"}]),  # In HE11.
        ("20", "5", [{"intertie": "CRAG", "now_mw": "130", "after_mw": "145"}]),
    ]
    page = browser_for(users.dispatcher).get("/reviews/").text
    assert all(t in page for t in ("HE10-11", "20 to 5", "50 MW free, and 10 MW over if approved"))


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
    assert ">Review the change<" in browser.get(f"/tags/{pk}/").text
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
