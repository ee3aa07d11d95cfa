from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection

from portal.accounts import operations as accounts
from portal.audit.models import Entry
from portal.files.errors import FileError
from portal.masterfile.models import Alternate, Resource
from portal.registrations import operations
from portal.registrations.models import Request
from tagging.models import Verdict
from tests import cast
from tests.cast import BOLT_IMPORT, DYNAMIC, IMPORT, at, load
from tests.helpers.clients import PASSWORD, Api, browser_for
from tests.helpers.registrations import ALTERNATE, CRN, RESOURCE, approved, ask, enter

POINT = {
    "sc": "ACME",
    "pse": "ACME01",
    "point": "CISOSYS.SP15",
    "use": "both",
    "start_date": "2026-08-01",
}


@pytest.fixture
def sc(users):
    return Api(users.scheduler)


@pytest.fixture
def rep(users):
    return Api(users.rep)


@pytest.fixture
def colleague(users):
    """Another of ACME's representatives, who has BOLT too."""
    return accounts.add_user(
        actor=None,
        email="colleague@example.com",
        role="client_rep",
        scs=["ACME", "BOLT"],
        password=PASSWORD,
    )


def timeline(answer):
    return [(event["step"], event["actor"].partition("@")[0]) for event in answer["events"]]


def told(user):
    return [notice.subject.partition(":")[0] for notice in user.notices.order_by("pk")]


def test_it_is_entered_confirmed_and_approved(users, sc, rep, colleague):
    entered = ask(rep, "resource", RESOURCE)
    path, name = f"requests/{entered['id']}", f"Request {entered['id']}"
    assert (entered["status"], entered["entered_by"]) == ("unconfirmed", "rep@example.com")
    assert sc.post(f"{path}/confirm", {"comment": "Thanks"})["status"] == "submitted"
    assert "already submitted" in str(sc.post(f"{path}/confirm", status=400))

    done = rep.post(f"{path}/approve")
    assert timeline(done) == [("entered", "rep"), ("confirmed", "scheduler"), ("approved", "rep")]
    assert Resource.objects.filter(resource_id="ACME_NEW").exists()
    assert told(users.scheduler) == [
        f"{name} was entered, and awaits a scheduler's confirmation",
        f"{name} was approved",
    ]
    assert told(users.rep) == told(colleague) == [f"{name} was confirmed"]
    assert told(users.outsider) == told(users.other_rep) == told(users.admin) == []
    assert Entry.objects.get(action="request.entered").actor == users.rep
    entry = Entry.objects.get(action="request.confirmed")
    assert entry.actor == users.scheduler
    assert entry.changes() == [("status", "unconfirmed", "submitted")]


def test_a_schedulers_request_needs_no_confirmation(sc):
    asked = ask(sc, "resource", RESOURCE)
    assert (asked["status"], asked["entered_by"]) == ("submitted", None)


def test_no_route_decides_it_before_it_is_confirmed(users, rep, colleague):
    pk, why = ask(rep, "resource", RESOURCE)["id"], "not yet confirmed by its SC"
    for user in (users.rep, colleague):
        api, browser = Api(user), browser_for(user)
        for step in ("approve", "reject", "return"):
            assert why in str(api.post(f"requests/{pk}/{step}", {"comment": "So"}, 400))
        assert why in api.post("requests/approve", {"ids": [pk]})["refused"][str(pk)]
        assert "ACME_NEW" not in browser.get("/approvals/").text
        assert why in browser.post("/approvals/", {"ticked": f"{pk}:1"}, follow=True).text
        assert why in browser.post(f"/requests/{pk}/", {"step": "approved"}).text
        assert browser.post(f"/requests/{pk}/", {"step": "confirmed"}).status_code == 403
    assert Request.objects.get().status == "unconfirmed"


def test_only_a_scheduler_of_its_sc_confirms(users, rep):
    enter(rep)
    with pytest.raises(PermissionDenied):
        operations.confirm(Request.objects.get(), actor=users.rep, now=at("8"))
    with pytest.raises(ValidationError):
        operations.confirm(Request.objects.get(), actor=users.outsider, now=at("8"))


def test_whoever_confirmed_it_cannot_decide_it(users, sc, rep):
    sc.post(f"{enter(rep)}/confirm")
    users.scheduler.role = "client_rep"
    with pytest.raises(PermissionDenied):
        operations.decide(Request.objects.get(), "approved", actor=users.scheduler, now=at("8"))


def test_it_is_for_assigned_scs_only(users, rep):
    assert "one of your SCs" in str(ask(rep, "resource", RESOURCE | {"sc": "BOLT"}, 400))
    theirs = Resource.objects.get(resource_id=BOLT_IMPORT).pk
    ask(rep, "resource", {"end_date": "2026-08-01"}, 404, action="retire", target=theirs)
    browser_for(users.rep).post("/requests/new/resource/", RESOURCE | {"sc": "BOLT"})
    assert not Request.objects.exists()


def test_a_representative_of_two_scs_must_choose_one_and_cannot_mix_them(colleague):
    page = browser_for(colleague).get("/requests/new/resource/")
    assert page.context["form"].fields["sc"].choices[0] == ("", "Choose")
    target = Resource.objects.get(resource_id=IMPORT).pk
    ask(Api(colleague), "resource", {"sc": "BOLT"}, 400, action="change", target=target)


def test_who_may_withdraw_it(users, sc, rep, colleague):
    path = enter(rep)
    Api(colleague).post(f"{path}/withdraw", status=403)
    assert "Withdraw" not in browser_for(colleague).get(f"/{path}/").text
    assert "Withdraw" in browser_for(users.rep).get(f"/{path}/").text
    browser_for(users.rep).post(f"/{path}/", {"step": "withdrawn"})
    assert told(users.scheduler)[-1].endswith("was withdrawn")
    sc.post(f"{path}/confirm", status=400)

    assert sc.post(f"{enter(rep)}/withdraw")["status"] == "withdrawn"
    assert told(users.rep)[-1].endswith("was withdrawn")

    path = enter(rep)
    sc.post(f"{path}/confirm")
    rep.post(f"{path}/withdraw", status=403)
    assert browser_for(users.rep).post(f"/{path}/", {"step": "withdrawn"}).status_code == 403
    rep.post(f"{enter(sc, 'crn', CRN)}/withdraw", status=403)


def test_notice_counts_from_the_confirmation(sc, rep, clock):
    path = enter(rep, "alternate", ALTERNATE | {"start_date": "2026-07-31"})
    clock.move_to(at("9", date(2026, 7, 16)))
    sc.post(f"{path}/confirm")
    assert Request.objects.get().submitted_at == at("9", date(2026, 7, 16))
    clock.move_to(at("9", date(2026, 7, 20)))
    rep.post(f"{path}/approve")


def test_when_the_notice_has_become_too_short_the_scheduler_edits_it(users, sc, rep, clock):
    path, why = enter(rep, "alternate", ALTERNATE), "earliest trade date is 2026-07-31"
    clock.move_to(at("24"))
    assert why in str(sc.post(f"{path}/confirm", status=400))
    browser = browser_for(users.scheduler)
    page = browser.get(f"/{path}/").text
    assert why in page
    assert "Edit and submit" in page

    edited = ALTERNATE | {"start_date": "2026-07-31", "reason": "Outage"}
    browser.post(f"/{path}/resubmit/", edited)
    assert told(users.rep)[-1].endswith("was submitted")
    done = rep.post(f"{path}/approve")
    assert timeline(done) == [("entered", "rep"), ("submitted", "scheduler"), ("approved", "rep")]
    assert done["effective_date"] == "2026-07-31"


def test_the_checks_run_at_entry_and_again_at_confirmation(sc, rep):
    assert "above 0" in str(ask(rep, "crn", CRN | {"limit_mw": "0"}, 400))
    path = enter(rep)
    cast.load([RESOURCE | {"sc": "BOLT"}])
    refusal = str(sc.post(f"{path}/confirm", status=400))
    assert "is taken" in refusal
    assert "BOLT" not in refusal
    assert sc.get(path)["status"] == "unconfirmed"


def test_it_counts_as_open(users, sc, rep):
    enter(rep)
    assert "Another open request" in str(ask(sc, "resource", RESOURCE, 400))
    assert "ACME_NEW is not submitted yet" in cast.notes([RESOURCE], actor=users.scheduler)
    assert Request.objects.get().status == "unconfirmed"


def test_administrators_are_told_when_there_is_no_scheduler_to_confirm(users, rep):
    users.scheduler.scs.clear()
    enter(rep)
    assert len(told(users.admin)) == 1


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
