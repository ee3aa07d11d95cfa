import re
from datetime import date

import pytest
from django.utils.html import strip_tags

from portal.accounts.operations import add_user
from tagging.models import Tag
from tests import cast
from tests.cast import DAY, EXPORT, IMPORT, at, award, block, change, load, tag
from tests.helpers.clients import Api, browser_for

HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
ACTIONS = re.compile("Tag this award|Adjust the tag|Fix the tag|Open the tag")
ALL_CLEAR = "Every award that is loaded is covered"


def text_of(user, address="/today/"):
    return " ".join(strip_tags(browser_for(user).get(address).text.replace("<", " <")).split())


def said(users):
    """Its one row's situation, reason and action."""
    [row] = Api(users.scheduler).every("today")
    page = text_of(users.scheduler)
    assert row["situation"] in page
    return row["situation"], row["why"], "".join(ACTIONS.findall(page))


def answered(ads_mw, hasp_mw=100, **more):
    return award(hasp_mw=hasp_mw, ads_mw=ads_mw, decline_reason="Line Down", **more)


@pytest.fixture
def api(users):
    return Api(users.scheduler)


@pytest.mark.parametrize(
    ("awarded", "tagged", "expected"),
    [
        (answered(0), None, ("declined", "100 MW were declined in ADS: Line Down.", "")),
        (answered(60), 60, ("partly accepted", "60 of 100 MW were accepted in ADS: Line Down.", "Open the tag")),
        (answered(60), 40, ("under", "60 of 100 MW were accepted in ADS: Line Down. Tagged 40 MW against 60 MW.", "Adjust the tag")),
        (answered(60), None, ("untagged", "60 of 100 MW were accepted in ADS: Line Down. There is no tag.", "Tag this award")),
        (answered(100, hasp_mw=70, da_mw=100), 100, ("declined", "The cut to 70 MW was declined in ADS, which keeps 100 MW: Line Down.", "Open the tag")),
        (award(hasp_mw=75), 750, ("over", "Tagged 750 MW against 75 MW.", "Adjust the tag")),
    ],
)  # fmt: skip
def test_an_ads_answer_is_not_taken_for_a_missing_tag(users, awarded, tagged, expected):
    load([awarded], *[[tag(mw=tagged)]] * bool(tagged))
    assert said(users) == expected


def test_a_partly_accepted_award_is_drafted_at_what_was_accepted(users):
    load([answered(60)])
    link = re.search(
        'href="([^"]+)">Tag this award', browser_for(users.scheduler).get("/today/").text
    )
    form = browser_for(users.scheduler).get(link[1].replace("&amp;", "&")).context["form"]
    assert form["energy10"].value() == "60"


def test_a_tag_under_review_is_not_called_zeroed(users, clock):
    load([award(hasp_mw=100)])
    clock.move_to(at("8:45"))
    Api(users.scheduler).post("tags", tag(), 201)
    situation, _, action = said(users)
    assert (situation, action) == ("awaiting review", "Open the tag")
    assert "zeroed" not in text_of(users.scheduler)


def test_a_change_that_awaits_a_dispatcher_is_not_asked_for_again(users, clock):
    load([award(hasp_mw=100)], [tag(mw=80)])
    clock.move_to(at("8:45"))
    Api(users.scheduler).post(f"tags/{Tag.objects.get().pk}/adjust", HE10 | {"energy_mw": 70}, 202)
    assert said(users) == (
        "change pending",
        f"A change to tag TAG_{IMPORT} awaits a dispatcher.",
        "Open the tag",
    )


def test_an_sc_is_not_invited_to_undo_a_dispatchers_relief(users):
    cut = change("adjustment", 55, made="6", by="CISO", reason="Over the limit")
    load([award(hasp_mw=100)], [tag(changes=[cut])])
    why = f"A dispatcher cut tag TAG_{IMPORT} to 55 MW: Over the limit."
    assert said(users) == ("cut by a dispatcher", why, "Open the tag")


def test_rows_run_in_deadline_order(users, clock):
    tomorrow = DAY.replace(day=16)
    load(
        [
            award(hour_ending=15, hasp_mw=1),  # Under way.
            award(hour_ending=16, hasp_mw=2),  # T-20 is at 14:40.
            award(hour_ending=17, hasp_mw=900),  # T-45 is at 15:15.
            award(EXPORT, 20, da_mw=3, trade_date=tomorrow),  # It is due at 15:00.
        ],
        cast.prices(),
    )
    clock.move_to(at("14:30"))
    assert re.findall(r"(\d+) short", text_of(users.scheduler)) == ["2", "3", "900", "1"]


def test_with_nothing_loaded_nothing_says_that_all_is_well(db, clock):
    admin = add_user(actor=None, email="a@example.com", role="admin")
    today = text_of(admin)
    assert ("No awards are loaded" in today, "$0.00" in today, ALL_CLEAR in today) == (
        True,
        False,
        False,
    )
    assert "loaded" not in text_of(admin, "/runs/coverage/")


def test_yesterdays_awards_do_not_make_today_all_clear(users):
    yesterday = DAY.replace(day=14)
    load([award(hasp_mw=100, trade_date=yesterday)], [tag(day=yesterday)])
    assert "No awards are loaded for ACME" in text_of(users.scheduler)
    load(
        [award(hasp_mw=100), award(hour_ending=11, da_mw=100)],
        [tag(profile=[block(100, "9", "11")])],
    )
    page = text_of(users.scheduler)
    assert ALL_CLEAR in page
    assert "loaded through Wed HE11, and HASP results through Wed HE10" in page


def test_an_overdue_feed_gives_a_banner_and_ends_the_all_clear(users, clock):
    load([award(hasp_mw=100)], [tag()])
    Api(users.admin).post("feed-expectations", {"feed": "awards", "minutes": 60}, 201)
    clock.move_to(at("8:05"))
    page = text_of(users.scheduler)
    assert "awards are overdue. They are due every 60 minutes" in page
    assert "Awards 07:00, 1 h 05 min ago Tags 07:00, 1 h 05 min ago Prices never" in page
    assert ALL_CLEAR not in page
    assert "BOLT" not in page


def test_potential_amounts_are_not_called_charged(users):
    in_force = {"rules": "decline-2008", "start_date": "2026-07-01"}
    Api(users.admin).post("rules-in-force", in_force, 201)
    load([award(hasp_mw=100)], cast.prices(fmm=250))
    cast.settle()
    page = text_of(users.scheduler)
    assert "Potential amounts in July $6,250.00" in page  # Intervals 3 and 4: 50 MWh x 50% x $250
    assert "Charged" not in page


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
