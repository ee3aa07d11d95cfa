import pytest

from portal.masterfile.models import Resource
from tests.cast import IMPORT
from tests.helpers.clients import Api, browser_for, html_of
from tests.helpers.registrations import RESOURCE, enter


@pytest.fixture
def sc(users):
    return Api(users.scheduler)


@pytest.fixture
def rep(users):
    return Api(users.rep)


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
    assert note in html_of(browser_for(users.scheduler).get(page))
    for user in (users.outsider, users.viewer, users.rep):
        assert note not in html_of(browser_for(user).get(page))
    sc.post(f"{path}/confirm")
    assert note not in html_of(browser_for(users.scheduler).get(page))


def test_the_list_gives_no_submission_time_while_it_is_unconfirmed(users, rep):
    enter(rep)
    exported = browser_for(users.scheduler).get("/requests/?export=csv").getvalue().decode()
    assert exported.splitlines()[1].endswith(",unconfirmed,")
