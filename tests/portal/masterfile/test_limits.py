"""Hourly limits, and what the dispatcher sees of them. CRAG's usual limits are 150 MW."""

from datetime import date, timedelta

from portal.masterfile.limits.queries import in_force
from portal.revisions.operations import Tally
from tests import cast
from tests.cast import DAY, at, award, load, refusal, tag
from tests.helpers.clients import Api, browser_for

HEADER = "intertie,trade_date,hour_ending"


def derated(day=DAY):
    """CRAG's limits in each slot where they are not 150 MW."""
    return {slot: tuple(mw) for slot, mw in enumerate(in_force(day)["CRAG"]) if mw != (150, 150)}


def he10(import_mw, export_mw):
    return dict.fromkeys(range(36, 40), (import_mw, export_mw))


def test_limits_come_in_pieces_and_a_blank_goes_back_to_the_usual_one(market):
    imports = f"{HEADER},import_limit_mw\nCRAG,{DAY},10,60\n"
    assert load(imports).tallies == {"hourly limits": Tally(added=4)}
    assert load(imports).tallies == {"hourly limits": Tally(unchanged=4)}
    load(f"{HEADER},export_limit_mw\nCRAG,{DAY},10,0\n")
    assert derated() == he10(60, 0)
    notes = cast.notes(f"{HEADER},import_limit_mw,export_limit_mw\nCRAG,{DAY},10,,0\n")
    assert "clears import_limit_mw in 4 intervals: CRAG 2026-07-15 HE10" in notes
    assert derated() == he10(150, 0)


def test_a_table_of_limits_is_refused_whole_for_one_bad_row(market):
    good = f"{HEADER},import_limit_mw\nCRAG,{DAY},10,60\n"
    assert "row 3" in refusal(f"{good}NOWHERE,{DAY},10,60\n")
    assert "row 2" in refusal(f"{good}CRAG,{DAY},10,70\n")
    assert "row 3" in refusal(f"{good}CRAG,{DAY},25,70\n")
    assert derated() == {}


def test_the_usual_limit_is_that_of_the_trade_date(market):
    later = DAY + timedelta(days=1)
    load(f"intertie,export_limit_mw,start_date\nCRAG,90,{later}\n")
    load(f"{HEADER},import_limit_mw\nCRAG,{later},10,60\n")
    assert derated() == {}
    assert (derated(later)[0], derated(later)[36]) == ((150, 90), (60, 90))


def test_a_run_of_hours_on_the_page_takes_in_the_repeated_hour(users):
    autumn, admin = date(2026, 11, 1), browser_for(users.admin)
    hours = {"intertie": "CRAG", "trade_date": autumn, "hour_ending": 2, "last_hour_ending": 3}
    page = admin.post("/manage/limits/", hours | {"import_limit_mw": "75"}, follow=True)
    assert derated(autumn) == dict.fromkeys(range(4, 16), (75, 150))
    assert [row.hour_ending for row in page.context["table"].shown] == [2, 25, 3]
    assert "before the first" in admin.post("/manage/limits/", hours | {"hour_ending": 4}).text
    admin.post("/manage/limits/", hours)
    assert derated(autumn) == {}


def test_the_dispatchers_pages_and_plans_use_a_derate(users):
    late = tag(tag_id="LATE", mw=10, submitted_at=at("8:50").isoformat())
    load([award(hasp_mw=110)], [tag(mw=100), late])
    hour = {"intertie": "CRAG", "trade_date": str(DAY), "hour_ending": 10}
    dispatcher = Api(users.dispatcher)
    assert dispatcher.get("plan", **hour)["steps"] == []

    Api(users.admin).post("hourly-limits", hour | {"import_limit_mw": "60"}, status=201)
    assert dispatcher.every("hourly-limits") == [
        hour | {"interval": None, "import_limit_mw": "60", "export_limit_mw": None}
    ]
    [step] = dispatcher.get("plan", **hour)["steps"]
    assert (step["kind"], step["after_mw"]) == ("curtailment", "60")
    over = [row for row in dispatcher.every("net-schedules") if row["excess_mw"] != "0"]
    assert [(row["hour_ending"], row["excess_mw"]) for row in over] == [(10, "40")]
    [asked] = dispatcher.every("reviews")
    assert asked["headroom"] == [{"intertie": "CRAG", "now_mw": "-40", "after_mw": "-50"}]

    client = browser_for(users.dispatcher)
    assert "<small>60 in</small>" in client.get("/interties/").text
    assert "40 over" in client.get("/interties/hour/?intertie=CRAG&hour=10").text
    assert "within its limits" in client.get("/interties/hour/?intertie=CRAG&hour=11").text
