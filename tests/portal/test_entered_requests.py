"""Requests that a representative enters, and the SC confirms."""

from datetime import date

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from portal.accounts import operations as accounts
from portal.audit.models import Entry
from portal.masterfile.models import Resource
from portal.registrations import operations
from portal.registrations.models import Request
from tests import cast
from tests.cast import BOLT_IMPORT, IMPORT, at
from tests.conftest import PASSWORD, Api, browser_for
from tests.portal.test_requests import ALTERNATE, CRN, RESOURCE, ask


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


def enter(rep, kind="resource", record=RESOURCE, **more):
    return f"requests/{ask(rep, kind, record, **more)['id']}"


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


@pytest.mark.parametrize(
    ("action", "typed", "records"),
    [
        (
            "change",
            RESOURCE | {"intertie": "MEAD", "start_date": "2026-08-01"},
            [("CRAG", "2026-07-31"), ("MEAD", None)],
        ),
        ("retire", {"end_date": "2026-08-31"}, [("CRAG", "2026-08-31")]),
    ],
)
def test_a_change_and_a_retirement_on_the_pages(users, sc, action, typed, records):
    rep, scheduler = browser_for(users.rep), browser_for(users.scheduler)
    form = f"/requests/{action}/resource/{Resource.objects.get(resource_id=IMPORT).pk}/"
    assert form in rep.get("/master-file/").text
    page = rep.post(form, typed).url
    assert 'value="confirmed"' not in rep.get(page).text
    assert 'value="confirmed"' in scheduler.get(page).text
    scheduler.post(page, {"step": "confirmed"})
    rep.post(page, {"step": "approved"})
    found = sc.every("resources", text=IMPORT)
    assert {(row["intertie"], row["end_date"]) for row in found} == set(records)


@pytest.mark.parametrize("page", ["/requests/", "/today/"])
def test_a_scheduler_sees_that_one_awaits_confirmation(users, sc, rep, page):
    path, note = enter(rep), "from your representative awaits your confirmation"
    assert note in browser_for(users.scheduler).get(page).text
    for user in (users.outsider, users.viewer, users.rep):
        assert note not in browser_for(user).get(page).text
    sc.post(f"{path}/confirm")
    assert note not in browser_for(users.scheduler).get(page).text


def test_the_list_gives_no_submission_time_while_it_is_unconfirmed(users, rep):
    enter(rep)
    exported = browser_for(users.scheduler).get("/requests/?export=csv").getvalue().decode()
    assert exported.splitlines()[1].endswith(",unconfirmed,")


def test_administrators_are_told_when_there_is_no_scheduler_to_confirm(users, rep):
    users.scheduler.scs.clear()
    enter(rep)
    assert len(told(users.admin)) == 1
