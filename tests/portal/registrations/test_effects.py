from portal.masterfile.queries import master_file
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, IMPORT, award, load, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.effects import NEXT


def test_a_backdated_request_shows_its_effect_before_it_is_approved(two_short_days, users):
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


def test_a_requests_effect_holds_nothing_of_another_sc(two_short_days, users):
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
