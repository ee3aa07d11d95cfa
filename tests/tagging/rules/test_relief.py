from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.audit.models import Entry
from portal.exact import Fraction
from tagging.rules import relief
from tagging.rules.awards import Key
from tests.cast import BOLT_EXPORT, BOLT_IMPORT, EXPORT, IMPORT, award, load, tag
from tests.helpers.clients import Api
from tests.helpers.dispatch import HOUR, PARTLY_ACCEPTED, charges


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
