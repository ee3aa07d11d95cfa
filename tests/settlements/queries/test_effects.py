"""What a change would do to settled days, and what is said once it is made."""

import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from portal.imports.loading import load_file
from portal.masterfile.models import DedicatedRight
from settlements.models import InForce
from settlements.queries import effects
from tagging.models import Tag
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, IMPORT, at, award, block, edited, load, tag
from tests.helpers.clients import Api, browser_for, confirm, html_of
from tests.helpers.effects import NEXT, ON_CRN

RESOURCES = "resource_id,sc,intertie,direction,kind,start_date,end_date\n"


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
    two_short_days, preview, content, flips, moved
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


def test_a_preview_leaves_out_another_change_that_awaits_its_run(two_short_days, preview):
    load(cast.prices(rtd=100))
    [move] = preview([award(hasp_mw=130)]).moves
    assert (move.before.charge.dollars, move.after.charge.dollars) == (1000, 1500)


def test_a_charge_that_loses_its_price_has_not_fallen(two_short_days, preview):
    summary = preview("intertie,price_node\nCRAG,UNPRICED\n").summary
    assert "Deviation charges lack a price or a schedule in 16 more lines." in summary
    assert "fall" not in summary


def test_a_forecast_names_the_days_that_it_has_no_time_for(two_short_days, preview, monkeypatch):
    monkeypatch.setattr(effects, "MOST_LINES", 1)
    effect = preview([award(hasp_mw=100, trade_date=day) for day in (DAY, NEXT)])
    assert [move.trade_date for move in effect.moves] == [NEXT]
    assert f"too many to work out the dollars of 1 settled day of ACME: {DAY}" in effect.summary


def test_demand_reaches_the_allocation_and_an_unsettled_day_reaches_nothing(
    two_short_days, preview
):
    assert "1 settled day of the allocation" in preview(cast.demand(ACME=5)).summary
    assert not preview([award(hasp_mw=5, trade_date=NEXT + timedelta(days=1))])


def test_the_load_command_previews_each_file_on_top_of_those_before_it(two_short_days, tmp_path):
    def run(*flags):
        call_command("load", folder, *flags, stdout=(out := io.StringIO()), stderr=io.StringIO())
        return out.getvalue()

    folder = cast.write(tmp_path, {"1.csv": [award(hasp_mw=130)], "2.csv": [award(hasp_mw=150)]})
    previewed = run("--preview")
    assert f"1.csv: ACME {DAY}: charges from $2,750.00 to $4,125.00" in previewed
    assert f"2.csv: ACME {DAY}: charges from $4,125.00 to $6,875.00" in previewed
    assert f"2.csv: It reaches 1 settled day of ACME: {DAY}." in run()


def test_an_upload_shows_its_effect_before_and_its_days_after(two_short_days, users):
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


def test_a_dispatchers_change_to_a_settled_day_says_so(two_short_days, users):
    row = Tag.objects.current().get(tag_id="TAG15")
    span = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
    cut = span | {"kind": "adjustment", "energy_mw": "50", "reason": "Meter"}
    answer = Api(users.dispatcher).post(f"tags/{row.pk}/direct", cut)
    assert answer["settled_days"] == [{"sc": "ACME", "first_date": str(DAY), "last_date": str(DAY)}]


def test_removing_a_dedicated_right_asks_first_on_the_page_but_not_in_the_api(
    two_short_days, users
):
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


def test_putting_a_rule_set_in_force_shows_its_dollars_first(two_short_days, users):
    admin, chosen = browser_for(users.admin), {"rules": "tariff-2021", "start_date": str(NEXT)}
    moves = Api(users.admin).post("rules-in-force/preview", chosen)["moves"]
    # Accepted and untagged MW cost 75% of the price in place of 50%.
    assert {move["sc"]: Decimal(move["after"]["charge"]["dollars"]) for move in moves} == {
        "ACME": 4125,
        "BOLT": Decimal("2062.52"),  # Four lines of $515.625, each rounded up.
        "CRUX": 0,
    }
    asking = admin.post("/manage/rules/", chosen)
    assert "proposal-2018 to tariff-2021" in html_of(asking)
    assert not InForce.objects.exists()
    confirm(admin, asking)
    assert InForce.objects.get().rules == "tariff-2021"
