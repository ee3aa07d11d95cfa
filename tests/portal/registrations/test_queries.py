import pytest

from tests.helpers.clients import Api, browser_for
from tests.helpers.registrations import CRN, RESOURCE, ask


@pytest.fixture
def sc(users):
    return Api(users.scheduler)


def test_the_queue_has_the_soonest_first_and_warns(users, sc):
    for kind, record in (("crn", CRN), ("resource", RESOURCE | {"start_date": "2026-07-17"})):
        ask(sc, kind, record)
    rows = browser_for(users.rep).get("/approvals/?export=csv").getvalue().decode().splitlines()[1:]
    assert [(row.split(",")[3], row.split(",")[-1]) for row in rows] == [
        ("ACME_NEW", "starts in 2 days"),
        ("TOR9", ""),
    ]
