"""What a change would do to settled days, and what is said once it is made."""

import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from portal.imports.loading import load_file
from portal.masterfile.models import DedicatedRight
from portal.masterfile.queries import master_file
from settlements.models import InForce
from settlements.queries import effects
from tagging.models import Tag
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, IMPORT, at, award, block, edited, load, tag
from tests.conftest import Api, browser_for, confirm

NEXT = DAY + timedelta(days=1)
ON_CRN = {"CAISO_CONTRACT": "ETC1"}
RESOURCES = "resource_id,sc,intertie,direction,kind,start_date,end_date\n"


@pytest.fixture
def settled(users):
    """Two days. On each, ACME is 20 MW short in HE10 and BOLT is 10 MW short, at $275."""
    for day in (DAY, NEXT):
        load(
            [award(hasp_mw=120, trade_date=day), award(BOLT_IMPORT, hasp_mw=10, trade_date=day)],
            [tag(tag_id=f"TAG{day.day}", day=day)],
            cast.prices(day=day),
        )
    load([award(contract="ETC1", hasp_mw=100)], [tag(tag_id="CRN", tokens=ON_CRN)])
    cast.settle(DAY, NEXT)


@pytest.fixture
def preview(tmp_path):
    def effect_of(content):
        path = cast.write(tmp_path, {"file": content}) / "file"
        return load_file(path, name="file", actor=None, is_preview=True).effect

    return effect_of


def charges():
    keys = ((sc, day) for sc in ("ACME", "BOLT") for day in (DAY, NEXT))
    return {key: cast.statement(*key).charge_amount for key in keys}


EARLIER_ON_CRN = tag(tag_id="FIRST", mw=60, tokens=ON_CRN, submitted_at=at("-20").isoformat())


@pytest.mark.parametrize(
    ("content", "flips", "moved"),
    [
        ([award(hasp_mw=100)], {}, {("ACME", DAY): -2750}),
        ([tag(tag_id="TAG16", mw=110, day=NEXT)], {}, {("ACME", NEXT): -1375}),
        # The tag leaves one day 100 MW shorter, and puts the other 80 MW over in place of 20 short.
        ([tag(tag_id="TAG16")], {}, {("ACME", NEXT): 13750, ("ACME", DAY): 8250}),
        ([tag(tag_id="TAG15", state="cancelled")], {"TAG15": "approved but not counting"}, {("ACME", DAY): 13750}),
        ([EARLIER_ON_CRN], {"CRN": "zeroed"}, {("ACME", DAY): 5500}),  # 60 of its 100 MW flow.
        (cast.prices(rtd=375), {}, {("ACME", DAY): 1000, ("BOLT", DAY): 500}),
        (f"{RESOURCES}{IMPORT},ACME,CRAG,import,static,2026-01-01,{DAY}\n", {"TAG16": "zeroed"}, {("ACME", NEXT): 13750}),
        (f"{RESOURCES}{BOLT_IMPORT},BOLT,CRAG,import,dynamic,2026-01-01,\n", {}, {("BOLT", DAY): -1375, ("BOLT", NEXT): -1375}),
        (f"{RESOURCES}ACME_UNUSED,ACME,CRAG,import,static,2026-01-01,\n", {}, {}),
    ],
    ids=["award", "tag", "moved tag", "state", "crowding", "prices", "retired", "exempt", "unused"],
)  # fmt: skip
def test_a_preview_gives_the_dollars_that_the_next_run_moves(
    settled, preview, content, flips, moved
):
    before, verdicts = charges(), cast.verdicts()
    effect = preview(content)
    assert {flip.tag_id: flip.after for flip in effect.flips} == flips
    assert {
        (move.sc, move.trade_date): move.after.charge.dollars - move.before.charge.dollars
        for move in effect.moves
    } == moved
    assert cast.verdicts() == verdicts

    assert load(content).effect.reached == effect.reached
    cast.settle(DAY, NEXT)
    assert {key: new - before[key] for key, new in charges().items() if new != before[key]} == moved


def test_a_preview_leaves_out_another_change_that_awaits_its_run(settled, preview):
    load(cast.prices(rtd=100))
    [move] = preview([award(hasp_mw=130)]).moves
    assert (move.before.charge.dollars, move.after.charge.dollars) == (1000, 1500)


def test_a_charge_that_loses_its_price_has_not_fallen(settled, preview):
    summary = preview("intertie,price_node\nCRAG,UNPRICED\n").summary
    assert "Deviation charges lack a price or a schedule in 16 more lines." in summary
    assert "fall" not in summary


def test_a_forecast_names_the_days_that_it_has_no_time_for(settled, preview, monkeypatch):
    monkeypatch.setattr(effects, "MOST_LINES", 1)
    effect = preview([award(hasp_mw=100, trade_date=day) for day in (DAY, NEXT)])
    assert [move.trade_date for move in effect.moves] == [NEXT]
    assert f"too many to work out the dollars of 1 settled day of ACME: {DAY}" in effect.summary


def test_demand_reaches_the_allocation_and_an_unsettled_day_reaches_nothing(settled, preview):
    assert "1 settled day of the allocation" in preview(cast.demand(ACME=5)).summary
    assert not preview([award(hasp_mw=5, trade_date=NEXT + timedelta(days=1))])


def test_the_load_command_previews_each_file_on_top_of_those_before_it(settled, tmp_path):
    def run(*flags):
        call_command("load", folder, *flags, stdout=(out := io.StringIO()), stderr=io.StringIO())
        return out.getvalue()

    folder = cast.write(tmp_path, {"1.csv": [award(hasp_mw=130)], "2.csv": [award(hasp_mw=150)]})
    previewed = run("--preview")
    assert f"1.csv: ACME {DAY}: charges from $2,750.00 to $4,125.00" in previewed
    assert f"2.csv: ACME {DAY}: charges from $4,125.00 to $6,875.00" in previewed
    assert f"2.csv: It reaches 1 settled day of ACME: {DAY}." in run()


def test_an_upload_shows_its_effect_before_and_its_days_after(settled, users):
    admin, api = browser_for(users.admin), Api(users.admin)
    file = SimpleUploadedFile("awards.csv", cast.as_file([award(hasp_mw=130)]))
    address = admin.post("/imports/", {"file": file})["Location"]
    cast.drain()
    assert "Deviation charges rise by $1,375.00." in admin.get(address).text
    [upload] = api.every("imports")
    assert upload["effect"]["moves"][0]["after"]["charge"]["dollars"] == "4125.00"
    admin.post(address)
    cast.drain()
    [upload] = api.every("imports")
    assert (upload["state"], upload["effect"]["settled_days"][0]["sc"]) == ("loaded", "ACME")


def test_a_dispatchers_change_to_a_settled_day_says_so(settled, users):
    row = Tag.objects.current().get(tag_id="TAG15")
    span = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
    cut = span | {"kind": "adjustment", "energy_mw": "50", "reason": "Meter"}
    answer = Api(users.dispatcher).post(f"tags/{row.pk}/direct", cut)
    assert answer["settled_days"] == [{"sc": "ACME", "first_date": str(DAY), "last_date": str(DAY)}]


def test_removing_a_dedicated_right_asks_first_on_the_page_but_not_in_the_api(settled, users):
    outer = {"tsp": "CISO", "mo": "CISO", "por": "MONA"}
    on_right = tag(tag_id="TAG15", profile=[block(120)])
    load([edited(on_right, segments__0=on_right["segments"][0] | outer)])
    right = DedicatedRight.objects.current().get().pk
    asking = browser_for(users.admin).post(f"/manage/rights/{right}/remove/")
    assert "Deviation charges rise by $16,500.00." in asking.text
    api = Api(users.admin)
    assert len(api.post(f"dedicated-rights/{right}/preview-removal")["flips"]) == 1
    assert cast.verdicts()["TAG15"] == "approved"
    removed = api.post(f"dedicated-rights/{right}", status=204, method="delete")
    assert removed["Tieline-Settled-Days"] == str(DAY)


def test_putting_a_rule_set_in_force_shows_its_dollars_first(settled, users):
    admin, chosen = browser_for(users.admin), {"rules": "tariff-2021", "start_date": str(NEXT)}
    moves = Api(users.admin).post("rules-in-force/preview", chosen)["moves"]
    # Accepted and untagged MW cost 75% of the price in place of 50%.
    assert {move["sc"]: Decimal(move["after"]["charge"]["dollars"]) for move in moves} == {
        "ACME": 4125,
        "BOLT": Decimal("2062.52"),  # Four lines of $515.625, each rounded up.
        "CRUX": 0,
    }
    asking = admin.post("/manage/rules/", chosen)
    assert "proposal-2018 to tariff-2021" in asking.text
    assert not InForce.objects.exists()
    confirm(admin, asking)
    assert InForce.objects.get().rules == "tariff-2021"


def test_a_backdated_request_shows_its_effect_before_it_is_approved(settled, users):
    scheduler, rep = Api(users.scheduler), Api(users.rep)
    [resource] = scheduler.every("resources", text=IMPORT)
    retirement = {"kind": "resource", "action": "retire", "target": resource["id"]}
    request = scheduler.post(
        "requests", retirement | {"record": {"end_date": str(DAY)}}, status=201
    )

    summary = (
        f"It reaches 1 settled day of ACME: {NEXT}. 1 verdict flips. "
        "Deviation charges rise by $13,750.00."
    )
    assert summary in browser_for(users.rep).get("/approvals/").text
    assert "TAG16" in browser_for(users.rep).get(f"/requests/{request['id']}/").text
    assert rep.get(f"requests/{request['id']}/effect")["summary"].startswith(summary)
    assert master_file().resource("ACME", IMPORT, NEXT)

    approved = rep.post(f"requests/{request['id']}/approve")
    assert approved["settled_days"] == [
        {"sc": "ACME", "first_date": str(NEXT), "last_date": str(NEXT)}
    ]
    cast.settle(NEXT)
    assert cast.statement(day=NEXT).charge_amount == 2750 + 13750
    rep.get(f"requests/{request['id']}/effect", status=400)


def test_a_requests_effect_holds_nothing_of_another_sc(settled, users):
    load([tag("BOLT-X-1", tag_id="BOLTS_OWN")], [award(BOLT_IMPORT, 11, da_mw=1)])
    record = {"sc": "ACME", "resource_id": "BOLT-X-1", "intertie": "CRAG", "direction": "import"}
    record |= {"kind": "static", "start_date": str(DAY)}
    request = Api(users.scheduler).post(
        "requests", {"kind": "resource", "record": record}, status=201
    )
    effect = Api(users.scheduler).get(f"requests/{request['id']}/effect")
    assert (effect["flips"], [run["sc"] for run in effect["settled_days"]]) == ([], ["ACME"])
    everyones = Api(users.admin).get(f"requests/{request['id']}/effect")
    assert [run["sc"] for run in everyones["settled_days"]] == ["ACME", "BOLT"]
