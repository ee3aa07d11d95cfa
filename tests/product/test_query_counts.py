"""A page's number of queries does not grow with its rows."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests import cast
from tests.cast import award, load, tag
from tests.helpers.addresses import ENTRIES
from tests.helpers.clients import browser_for


def test_queries_do_not_grow_with_rows(users, ids):
    def counts():
        found = {}
        for user in (users.scheduler, users.admin, users.rep, users.dispatcher):
            client = browser_for(user)
            for entry, methods in ENTRIES.items():
                if user.role in methods.get("GET", "") and "{" not in entry:
                    client.get(entry.lstrip("*"))
                    with CaptureQueriesContext(connection) as queries:
                        client.get(entry.lstrip("*"))
                    found[user.role, entry] = len(queries)
        return found

    before = counts()
    names = [f"ACME-MORE-{n}" for n in range(4)]
    load(
        [award(name, hasp_mw=50) for name in names],
        [tag(name, 20, submitted_at=cast.at("8:50").isoformat()) for name in names],
    )
    load(
        "resource_id,sc,intertie,direction,kind,start_date\n"
        + "".join(f"R{n},ACME,CRAG,import,static,2027-01-01\n" for n in range(4)),
        actor=users.scheduler,
    )
    cast.settle()
    assert {
        key: (before[key], count) for key, count in counts().items() if count > before[key]
    } == {}
