"""What a scheduler does to tags and awards, and what the board says of it."""

import re
from datetime import date

import pytest

from tagging.models import Award, Tag, Verdict
from tagging.tasks import recheck_dynamic_tags
from tests import cast
from tests.cast import (
    DYNAMIC,
    EXPORT,
    IMPORT,
    TRANSACTION,
    at,
    award,
    block,
    change,
    export,
    load,
    tag,
)
from tests.conftest import Api, browser_for

HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def levels():
    return [(row["tagged_mw"], row["final_mw"]) for row in export("matches")][0]  # noqa: RUF015


def test_a_dry_run_stores_nothing(api):
    answer = api.post("tags/check", tag(tokens={"CAISO_PRODUCT": "ENGY "}))
    assert (answer["verdict"], answer["findings"][0]["field"]) == ("zeroed", "CAISO_PRODUCT")
    assert [one["verdict"] for one in api.post("tags/check", [tag(), tag(ba="X")])] == [
        "approved",
        "denied",
    ]
    assert "one of your SCs" in str(api.post("tags/check", tag(cast.BOLT_IMPORT), 400))
    assert not Tag.objects.exists()


def test_a_tag_takes_the_servers_time(api, clock):
    clock.move_to(at("8:41"))
    assert api.post("tags", tag(), 201)["verdict"] == "review"
    assert "already have a tag" in str(api.post("tags", tag(mw=5), 400))
    assert "own state" in str(api.post("tags", tag(tag_id="B", state="implemented"), 400))


def test_a_zeroed_tag_is_corrected_but_a_final_one_is_not(api, clock):
    path = f"tags/{api.post('tags', tag(tokens={'CAISO_PRODUCT': 'ENGY '}), 201)['id']}"
    assert api.post(path, tag(), method="put")["verdict"] == "approved"
    clock.move_to(at("8:41"))
    assert "Adjust it instead" in str(api.post(path, tag(mw=5), 400, "put"))
    assert "Adjust it instead" in str(api.post(f"{path}/withdraw", status=400))
    clock.move_to(at("8:40"))
    assert api.post(f"{path}/withdraw")["counts"] is False


@pytest.mark.parametrize(("approve", "after"), [(True, "60"), (False, "80")])
def test_a_late_adjustment_waits_for_a_dispatcher(users, api, clock, approve, after):
    path = f"tags/{api.post('tags', tag(), 201)['id']}"
    clock.move_to(at("8:40"))
    assert "whole tag denied" in str(api.post(f"{path}/adjust", HE10 | {"energy_mw": 101}, 400))
    api.post(f"{path}/adjust", HE10 | {"energy_mw": 80})
    clock.move_to(at("8:41"))
    api.post(f"{path}/adjust", HE10 | {"energy_mw": 60}, 202)
    assert levels() == ("80", "80")

    dispatcher = Api(users.dispatcher)
    [waiting] = dispatcher.every("tags", needs_dispatcher=True)
    dispatcher.post(f"tags/{waiting['id']}/review", {"approve": approve, "reason": "So"})
    assert (levels(), dispatcher.every("tags", needs_dispatcher=True)) == ((after, after), [])


def test_a_reloaded_file_undoes_nothing_that_was_done_in_the_portal(users, api):
    files = [award(hasp_mw=100)], [tag()]
    load(*files)
    Api(users.dispatcher).post(
        f"tags/{Tag.objects.get().pk}/direct",
        HE10 | {"kind": "curtailment", "energy_mw": 70, "reason": "Fire"},
    )
    api.post(
        f"awards/{Award.objects.get().pk}/ads",
        {"hour_ending": 10, "answer": "decline", "reason": "Line Down"},
    )
    assert [load(file).tallies.popitem()[1].corrected for file in files] == [0, 0]
    load([tag(mw=90)])
    assert levels() == ("90", "70")


@pytest.mark.parametrize(
    ("hasp", "answer", "mw", "accepted"),
    [
        (150, "accept", None, "150"),
        (200, "accept", None, "200"),
        (100, "partial", 125, "125"),
        (200, "partial", 175, "175"),
        (50, "decline", None, "0"),
    ],
)
def test_the_straw_proposals_figure_2(api, hasp, answer, mw, accepted):
    load([award(da_mw=150, hasp_mw=hasp)])
    body = {"hour_ending": 10, "answer": answer, "reason": "Unit Derate"} | (
        {"mw": mw} if mw else {}
    )
    intervals = api.post(f"awards/{Award.objects.get().pk}/ads", body)["intervals"]
    assert [interval["ads_mw"] for interval in intervals] == [accepted] * 4


def test_an_ads_answer_needs_a_reason_and_comes_before_the_hour(api, clock):
    load([award(hasp_mw=100)])
    path = f"awards/{Award.objects.get().pk}/ads"
    assert "reason" in api.post(path, {"hour_ending": 10, "answer": "decline"}, 400)
    assert "mw" in api.post(
        path, {"hour_ending": 10, "answer": "partial", "mw": 101, "reason": "Line Down"}, 400
    )
    clock.move_to(at("9:01"))
    assert "has begun" in str(api.post(path, {"hour_ending": 10, "answer": "accept"}, 400))


@pytest.mark.parametrize(
    "awards",
    [
        [award(hasp_mw=100), award(hour_ending=11, hasp_mw="12.5")],
        [award(interval=n, bid_option="economic", fmm_mw=10 * n) for n in (1, 2, 4)],
        [award(contract="ETC1", hasp_mw=100)],
        [award(product="SPIN", hasp_mw=30)],
        [award(EXPORT, hasp_mw=40)],
        [award(EXPORT, hasp_mw=40, priority="DALPT")],
        [award(TRANSACTION, hasp_mw=40)],
        [award("ACME-MEAD-E", hasp_mw=40, intertie="MEAD", direction="export")],
        [
            award(DYNAMIC, bid_option="dynamic", fmm_mw=33),
            award(DYNAMIC, product="NSPN", hasp_mw=7),
        ],
    ],
)
@pytest.mark.parametrize("has_earlier_tags", [False, True])
def test_tag_this_award_writes_a_tag_that_matches(api, awards, has_earlier_tags):
    if has_earlier_tags:
        earlier = [tag(name, day=date(2026, 7, 1)) for name in (IMPORT, EXPORT)]
        load(
            [
                cast.edited(earlier[0], segments__0__product="2-NH", source__point="WIND.FARM"),
                earlier[1],
            ]
        )
    load(awards)
    draft = api.get(f"awards/{Award.objects.first().pk}/draft")
    assert api.post("tags", draft, 201)["findings"] == []
    assert {row["status"] for row in export("matches")} == {"matched"}
    assert (draft["source"]["point"] == "WIND.FARM") == (
        has_earlier_tags and draft["sink"]["ba"] == "CISO"
    )


def test_a_copy_keeps_its_hours_ending_across_a_clock_change(api):
    load(
        [tag(profile=[block(5, "1", "2"), block(9, "9", "10")], changes=[change("curtailment", 0)])]
    )
    copy = api.get(f"tags/{Tag.objects.get().pk}/copy", trade_date="2026-11-01")
    assert [(b["start"], b["stop"], b["energy_mw"]) for b in copy["profile"]] == [
        ("2026-11-01T08:00:00Z", "2026-11-01T10:00:00Z", "5"),
        ("2026-11-01T17:00:00Z", "2026-11-01T18:00:00Z", "9"),
    ]


def test_actual_values_clear_the_warning_that_the_clock_raised(api, clock):
    def codes():
        return [finding["code"] for finding in Verdict.objects.current().get().findings]

    load([award(DYNAMIC, bid_option="dynamic", fmm_mw=100)], [tag(DYNAMIC)])
    path, body = (
        f"tags/{Tag.objects.get().pk}/actuals",
        {"actuals": [{"start": HE10["start"], "energy_mwh": 98}]},
    )
    assert "has ended" in str(api.post(path, body, 400))
    clock.move_to(at("11:01"))
    recheck_dynamic_tags()
    assert codes() == ["dynamic-update"]
    api.post(path, body)
    assert codes() == []


def test_the_board_prices_each_gap_and_names_the_next_deadline(api, clock):
    def board():
        return [(g["missing_mw"], g["deadline"], g["estimated_amount"]) for g in api.every("today")]

    load(
        [award(da_mw=100, hasp_mw=120), award(hour_ending=11, hasp_mw=50)],
        [tag(mw=80), tag(tag_id="B", profile=[block(50, "10", "11")])],
    )
    assert board() == [("40", "T-45", None)]
    load(cast.prices(rtd=275))
    for now, deadline in (
        ("-9", "15:00"),
        ("8:15", "T-45"),
        ("8:16", "T-40"),
        ("8:21", "T-20"),
        ("8:41", None),
    ):
        clock.move_to(at(now))
        load(cast.prices(day=date(2026, 7, 14)))
        assert board() == [("40", deadline, "5500.00")]  # 40 MWh x 50% x $275
    clock.move_to(at("10"))
    assert board() == []


def test_the_board_exports_a_row_for_each_hour(users):
    load([award(hasp_mw=120)], [tag(mw=80)], cast.prices(rtd=275))
    download = browser_for(users.scheduler).get("/today/?export=csv")
    assert download.getvalue().decode().splitlines()[1:] == [
        f"ACME,{IMPORT},ENGY,NONE,2026-07-15T16:00:00Z,under,40,0,Tagged 80 MW against 120 MW.,"
        "T-45,2026-07-15T15:15:00Z,5500.00"
    ]


def test_the_form_keeps_what_was_typed_and_stores_only_on_submit(users):
    page = browser_for(users.scheduler)
    load([award(hasp_mw=100)])
    form = page.get("/tags/new/", {"market_id": IMPORT}).context["form"]
    typed = {name: form[name].value() or "" for name in form.fields}
    assert (
        "Give one value for the hour, or four"
        in page.post("/tags/new/", typed | {"energy10": "1 2", "submit": ""}).text
    )
    assert "has no HE25" in page.post("/tags/new/", typed | {"energy25": "1", "submit": ""}).text
    page.post("/tags/new/", typed)
    assert not Tag.objects.exists()
    page.post(
        "/tags/new/", typed | {"energy10": "100 100 - 80", "transmission10": "", "submit": ""}
    )
    assert [row["tagged_mw"] for row in export("matches")] == ["100", "100", "0", "80"]


def test_an_old_file_does_not_undo_a_correction(api):
    load(broken := [tag(tokens={"CAISO_PRODUCT": "ENGY "})])
    api.post(f"tags/{Tag.objects.get().pk}", tag(), method="put")
    assert load(broken).tallies["tags"].unchanged == 1
    assert Verdict.objects.current().get().counts


def test_a_withdrawn_tag_cannot_be_corrected_back(api):
    path = f"tags/{api.post('tags', tag(), 201)['id']}"
    api.post(f"{path}/withdraw")
    assert "already withdrawn" in str(api.post(path, tag(), 400, "put"))


def test_an_adjustment_cannot_zero_another_tag_on_its_crn(api):
    load(
        [
            tag(
                tag_id=name, tokens={"CAISO_CONTRACT": "ETC1"}, profile=[block(75, transmission=99)]
            )
            for name in "AB"
        ]
    )
    path = f"tags/{Tag.objects.get(tag_id='A').pk}/adjust"
    assert "get tag B zeroed" in str(api.post(path, HE10 | {"energy_mw": 76}, 400))
    api.post(path, HE10 | {"energy_mw": 74})


def test_the_board_leads_straight_to_the_fix(users):
    def follow(label):
        link = re.search(f'href="([^"]+)">{label}', page.get("/today/").text)[1]
        return page.get(link, follow=True).context

    page = browser_for(users.scheduler)
    awards = [award(hour_ending=hour, hasp_mw=120 if hour == 15 else 100) for hour in range(9, 17)]
    cut = tag(EXPORT, ba="X", changes=[change("adjustment", 0)])
    load([*awards, award(EXPORT, hasp_mw=100)], [tag(profile=[block(100, "8", "16")]), cut])
    assert follow("Adjust the tag")["form"].initial["start"] == at("14").isoformat()
    copy = follow("Fix the tag")
    assert (copy["title"], copy["form"].initial["trade_date"]) == (
        f"Copy of TAG_{EXPORT}",
        cast.DAY,
    )


def test_a_withdrawn_tag_is_not_shown_as_approved(users, api):
    load([award(hasp_mw=100)])
    pk = api.post("tags", tag(), 201)["id"]
    answer = api.post(f"tags/{pk}/withdraw")
    assert (answer["verdict"], answer["standing"]) == ("approved", "withdrawn")
    browser = browser_for(users.viewer)
    heading = browser.get(f"/tags/{pk}/").text.partition("<h2")[0]
    for page in (heading, browser.get("/tags/").text):
        assert re.findall(r'class="badge \w+">(\w+)', page) == ["withdrawn"]
    header, row = browser.get("/tags/?export=csv").getvalue().decode().splitlines()
    assert header.endswith("dates,verdict,counts,finding,standing")
    assert (row.split(",")[5], row.split(",")[-1]) == ("approved", "withdrawn")


def test_the_list_finds_a_tag_that_has_ended_by_its_state_alone(users, api):
    states = ("denied", "withdrawn", "cancelled", "expired", "implemented")
    faulty = {"tokens": {"CAISO_PRODUCT": "ENGY "}}
    load(
        [
            *(tag(tag_id=state, state=state) for state in states),
            tag(tag_id="plain"),
            tag(tag_id="bad_path", ba="X"),
            tag(tag_id="faulty", tokens={"NOTE": '"state":"expired"'}),
            tag(tag_id="faulty_cancelled", state="cancelled", **faulty),
            tag(tag_id="faulty_implemented", state="implemented", **faulty),
        ]
    )
    browser = browser_for(users.viewer)

    def listed(wanted):
        table = browser.get("/tags/", {"verdict": wanted}).context["table"]
        return {row.tag.tag_id for row in table.shown}

    assert listed("approved") == {"plain", "implemented"}
    assert listed("denied") == {"denied", "bad_path"}
    assert listed("zeroed") == {"faulty", "faulty_implemented"}
    assert listed("cancelled") == {"cancelled", "faulty_cancelled"}
    assert listed("expired") == {"expired"}
    by_the_rules = {row["standing"] for row in api.every("tags", verdict="approved")}
    assert by_the_rules == {"approved", *states}
