from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection

from portal.audit.models import Entry
from portal.files.errors import FileError
from portal.masterfile.models import Alternate, Resource
from portal.registrations import operations
from portal.registrations.models import Request
from tagging.models import Verdict
from tests import cast
from tests.cast import BOLT_IMPORT, DYNAMIC, IMPORT, at, load
from tests.conftest import Api, browser_for

# Submitted on Wednesday 2026-07-15, the 11th business day is Thursday 2026-07-30.
RESOURCE = {
    "sc": "ACME",
    "resource_id": "ACME_NEW",
    "intertie": "CRAG",
    "direction": "import",
    "kind": "static",
    "start_date": "2026-07-15",
}
CRN = {
    "sc": "ACME",
    "crn": "TOR9",
    "type": "TOR",
    "intertie": "CRAG",
    "direction": "import",
    "limit_mw": "25.5",
    "start_date": "2026-08-01",
}
POINT = {
    "sc": "ACME",
    "pse": "ACME01",
    "point": "CISOSYS.SP15",
    "use": "both",
    "start_date": "2026-08-01",
}
ALTERNATE = {
    "sc": "ACME",
    "resource_id": DYNAMIC,
    "alternate_intertie": "MEAD",
    "start_date": "2026-07-30",
}


@pytest.fixture
def sc(users):
    return Api(users.scheduler)


@pytest.fixture
def rep(users):
    return Api(users.rep)


def ask(api, kind, record, status=201, **more):
    return api.post("requests", {"kind": kind, "record": record, "reason": "Outage"} | more, status)


def approved(sc, rep, kind, record, **more):
    return rep.post(f"requests/{ask(sc, kind, record, **more)['id']}/approve")


def test_a_request_goes_back_and_forth_to_approval(users, sc, rep, mailoutbox):
    load([cast.tag("ACME_NEW")])
    path = f"requests/{ask(sc, 'resource', RESOURCE | {'intertie': 'MEAD'})['id']}"
    assert rep.post(f"{path}/return", status=400) == {"comment": ["Tell the SC why."]}
    rep.post(f"{path}/return", {"comment": "Not at MEAD"})
    rep.post(f"{path}/approve", status=400)
    sc.post(f"{path}/comment", {"comment": "Quite so"})
    sc.post(f"{path}/resubmit", {"record": {"intertie": "CRAG"}})
    assert Verdict.objects.current().get().verdict == "zeroed"
    assert "changed after you opened it" in str(rep.post(f"{path}/approve", {"version": 1}, 400))

    done = rep.post(f"{path}/approve", {"version": 2})
    assert [e["step"] for e in done["events"]] == [
        "submitted",
        "returned",
        "commented",
        "resubmitted",
        "approved",
    ]
    assert Verdict.objects.current().get().verdict == "approved"
    assert (
        users.rep.notices.count(),
        users.scheduler.notices.count(),
        users.other_rep.notices.count(),
    ) == (3, 2, 0)
    cast.drain()
    assert (
        sorted(mail.to[0] for mail in mailoutbox)
        == ["rep@example.com"] * 3 + ["scheduler@example.com"] * 2
    )
    entry = Entry.objects.get(action="request.approved")
    assert (entry.actor, entry.changes()) == (users.rep, [("status", "submitted", "approved")])


@pytest.mark.parametrize(("step", "by"), [("withdraw", "sc"), ("reject", "rep")])
def test_a_closed_request_registers_nothing(request, sc, rep, step, by):
    path = f"requests/{ask(sc, 'resource', RESOURCE)['id']}"
    request.getfixturevalue(by).post(f"{path}/{step}", {"comment": "No"})
    rep.post(f"{path}/approve", status=400)
    assert not Resource.objects.filter(resource_id="ACME_NEW").exists()
    ask(sc, "resource", RESOURCE)


@pytest.mark.parametrize(
    ("kind", "record", "message"),
    [
        ("resource", RESOURCE | {"resource_id": "A B"}, "no spaces or quotes"),
        ("resource", RESOURCE | {"resource_id": BOLT_IMPORT}, "is taken on some of those dates"),
        (
            "resource",
            RESOURCE | {"resource_id": IMPORT, "start_date": "2026-01-01"},
            "already registered",
        ),
        ("resource", RESOURCE | {"intertie": "NOWHERE"}, "no intertie"),
        ("resource", RESOURCE | {"end_date": "2026-07-14"}, "before the first date"),
        ("resource", RESOURCE | {"sc": "BOLT"}, "one of your SCs"),
        ("crn", CRN | {"crn": "none"}, "cannot be named NONE"),
        ("crn", CRN | {"limit_mw": "0"}, "above 0"),
        ("crn", CRN | {"crn": "ETC1"}, "already registered"),
        ("cisosys", POINT | {"pse": "BOLT01"}, "not one of ACME's PSE codes"),
        ("alternate", ALTERNATE | {"resource_id": IMPORT}, "Only a dynamic or pseudo-tie"),
        ("alternate", ALTERNATE | {"alternate_intertie": "CRAG"}, "already on CRAG"),
        (
            "alternate",
            ALTERNATE | {"start_date": "2026-07-29"},
            "earliest trade date is 2026-07-30",
        ),
    ],
)
def test_what_is_refused(sc, kind, record, message):
    assert message in str(ask(sc, kind, record, 400))


def test_a_wheel_can_use_one_crn_at_two_interties(sc, rep):
    approved(sc, rep, "crn", CRN | {"crn": "ETC1", "intertie": "MEAD", "direction": "export"})
    assert [row["limit_mw"] for row in sc.every("crns")] == ["25.5", "150"]


def test_form_and_file_enforce_the_same_notice(users):
    short = ALTERNATE | {"start_date": "2026-07-29", "reason": "Outage"}
    page = browser_for(users.scheduler).post("/requests/new/alternate/", short)
    assert "the earliest trade date is 2026-07-30" in page.text
    with pytest.raises(
        FileError, match=r"row 2, column start_date.*earliest trade date is 2026-07-30"
    ):
        load([short], actor=users.scheduler)


def test_a_returned_request_counts_from_its_resubmission(sc, rep, clock):
    path = f"requests/{ask(sc, 'alternate', ALTERNATE)['id']}"
    assert "Another open request" in str(
        ask(sc, "alternate", ALTERNATE | {"start_date": "2026-09-01"}, 400)
    )
    rep.post(f"{path}/return", {"comment": "Why?"})
    clock.move_to(at("24"))
    assert "earliest trade date is 2026-07-31" in str(
        sc.post(f"{path}/resubmit", {"record": {}}, 400)
    )


def test_checks_run_again_at_approval(users, sc, rep, clock):
    first = ask(sc, "resource", RESOURCE)
    approved(Api(users.outsider), Api(users.other_rep), "resource", RESOURCE | {"sc": "BOLT"})
    moving, fine = ask(sc, "alternate", ALTERNATE), ask(sc, "crn", CRN)
    clock.move_to(at("0", date(2026, 7, 30)))

    outcome = rep.post("requests/approve", {"ids": [first["id"], moving["id"], fine["id"]]})
    assert outcome["approved"] == [fine["id"]]
    assert "is taken" in outcome["refused"][str(first["id"])]
    assert "BOLT" not in outcome["refused"][str(first["id"])]
    assert "has begun" in outcome["refused"][str(moving["id"])]


def test_reverting_needs_its_own_notice(sc, rep, clock):
    approved(sc, rep, "alternate", ALTERNATE)
    clock.move_to(at("9", date(2026, 8, 3)))  # A Monday: the 11th business day is the 18th.
    revert = {"action": "retire", "target": Alternate.objects.get().pk}
    assert "2026-08-18" in str(ask(sc, "alternate", {"end_date": "2026-08-16"}, 400, **revert))
    approved(sc, rep, "alternate", {"end_date": "2026-08-17"}, **revert)
    assert Alternate.objects.current().get().end_date == date(2026, 8, 17)


def test_an_alternate_moves_the_price_on_exactly_its_days(sc, rep):
    approved(sc, rep, "alternate", ALTERNATE | {"end_date": "2026-07-31"})
    days = [date(2026, 7, 29), date(2026, 7, 30), date(2026, 7, 31), date(2026, 8, 1)]
    load([cast.award(DYNAMIC, trade_date=day, bid_option="dynamic", fmm_mw=10) for day in days])
    load([cast.tag(DYNAMIC, day=day, tag_id=f"T{day}") for day in days])
    cast.settle(days[0], days[-1])
    assert [[t["price_node"] for t in cast.statement(day=d).ties.values()] for d in days] == [
        ["CRAG_NODE"],
        ["MEAD_NODE"],
        ["MEAD_NODE"],
        ["CRAG_NODE"],
    ]
    verdicts = Verdict.objects.current().order_by("tag__first_date")
    assert [row.verdict for row in verdicts] == ["approved", "zeroed", "zeroed", "approved"]


def test_a_change_holds_from_its_date_and_a_retirement_ends_the_record(sc, rep):
    def records(**query):
        return [
            (r["intertie"], r["start_date"], r["end_date"])
            for r in sc.every("resources", text=IMPORT, **query)
        ]

    def newest():
        return Resource.objects.current().filter(resource_id=IMPORT).latest("start_date").pk

    approved(
        sc,
        rep,
        "resource",
        {"intertie": "MEAD", "start_date": "2026-08-01"},
        action="change",
        target=newest(),
    )
    assert records(on="2026-07-31") == [("CRAG", "2026-01-01", "2026-07-31")]
    approved(sc, rep, "resource", {"end_date": "2026-08-31"}, action="retire", target=newest())
    assert records(on="2026-08-31") == [("MEAD", "2026-08-01", "2026-08-31")]
    assert records(on="2026-09-01") == []
    approved(sc, rep, "resource", {"end_date": "2026-07-31"}, action="retire", target=newest())
    assert len(records()) == 1


def test_nobody_approves_their_own_request(users, sc):
    request = Request.objects.get(pk=ask(sc, "resource", RESOURCE)["id"])
    users.scheduler.role = "client_rep"
    with pytest.raises(PermissionDenied):
        operations.decide(request, "approved", actor=users.scheduler, now=at("8"))


def test_the_queue_has_the_soonest_first_and_warns(users, sc):
    for kind, record in (("crn", CRN), ("resource", RESOURCE | {"start_date": "2026-07-17"})):
        ask(sc, kind, record)
    rows = browser_for(users.rep).get("/approvals/?export=csv").getvalue().decode().splitlines()[1:]
    assert [(row.split(",")[3], row.split(",")[-1]) for row in rows] == [
        ("ACME_NEW", "starts in 2 days"),
        ("TOR9", ""),
    ]


def test_people_deciding_at_once_make_one_decision(committed, users, sc):
    request, start = Request.objects.get(pk=ask(sc, "resource", RESOURCE)["id"]), Barrier(4)

    def decide(decision):
        start.wait()
        try:
            operations.decide(request, decision, actor=users.rep, now=at("8"), comment="So")
        except ValidationError:
            return None
        finally:
            connection.close()
        return decision

    with ThreadPoolExecutor(4) as pool:
        [made] = filter(None, pool.map(decide, ["approved", "rejected"] * 2))
    assert [event.step for event in request.events.all()] == ["submitted", made]
    assert Resource.objects.filter(resource_id="ACME_NEW").count() == (made == "approved")


def test_another_scs_transaction_id_cannot_be_registered(sc):
    load([cast.award("BOLT-CRAG-1", hasp_mw=5)])
    assert "is taken" in str(ask(sc, "resource", RESOURCE | {"resource_id": "BOLT-CRAG-1"}, 400))
    ask(sc, "resource", RESOURCE | {"resource_id": "ACME-CRAG-1"})


def test_a_dynamic_resource_cannot_move_without_notice_by_another_road(sc, rep):
    target, moved = (
        Resource.objects.get(resource_id=DYNAMIC).pk,
        {"intertie": "MEAD", "start_date": "2026-07-16"},
    )
    assert "2026-07-30" in str(ask(sc, "resource", moved, 400, action="change", target=target))
    approved(sc, rep, "resource", {"end_date": "2026-07-15"}, action="retire", target=target)
    assert "2026-07-30" in str(
        ask(sc, "resource", RESOURCE | moved | {"resource_id": DYNAMIC}, 400)
    )


def test_a_change_with_a_last_date_says_that_the_record_then_ends(sc):
    week = {"limit_mw": "50", "start_date": "2026-08-01", "end_date": "2026-08-07"}
    asked = ask(sc, "crn", week, action="change", target=sc.every("crns")[0]["id"])
    assert asked["summary"] == "150 MW to 50 MW, 2026-08-01 to 2026-08-07, and then it ends"
