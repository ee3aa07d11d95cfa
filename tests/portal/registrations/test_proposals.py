"""Warnings of requests that are implausible."""

import csv
import io

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.masterfile.models import Crn, Resource
from tests.cast import DYNAMIC, load
from tests.helpers.clients import Api, browser_for
from tests.helpers.registrations import ALTERNATE, CRN, RESOURCE, approved, ask

PSEUDO_TIE = RESOURCE | {"resource_id": "ACME_PT", "kind": "pseudo_tie", "start_date": "2026-01-01"}
AT_MEAD = {"intertie": "MEAD", "start_date": "2026-09-01"}
MOVED = (
    "This moves a pseudo-tie from CRAG to MEAD. "
    "Its own intertie is meant to be permanent (OP 2510 3.1.1)."
)
TOO_LARGE = "150.5 MW is above CRAG's import limit of 150 MW."


@pytest.fixture
def sc(users):
    load([PSEUDO_TIE])
    return Api(users.scheduler)


@pytest.fixture
def rep(users):
    return Api(users.rep)


def amending(action, name="ACME_PT"):
    newest = Resource.objects.current().filter(resource_id=name).latest("start_date")
    return {"action": action, "target": newest.pk}


@pytest.mark.parametrize(
    ("values", "warnings"),
    [
        ({"limit_mw": "150.5"}, [TOO_LARGE]),
        ({"limit_mw": "150"}, []),
        ({"limit_mw": "9000", "intertie": "MEAD"}, []),
        ({"intertie": "ONEWAY"}, []),
        (
            {"intertie": "ONEWAY", "direction": "export"},
            ["25.5 MW is above ONEWAY's export limit of 0 MW."],
        ),
    ],
)
def test_a_crn_above_its_interties_limit(sc, values, warnings):
    load(
        "intertie,tag_point,adjacent_bas,zone,price_node,import_limit_mw,export_limit_mw\n"
        "ONEWAY,ONEWAY,PACW,NP15,ONEWAY_NODE,100,0\n"
    )
    assert ask(sc, "crn", CRN | values)["warnings"] == warnings


def test_raising_a_crn_warns_and_retiring_it_does_not(sc, rep):
    def amend(action, record):
        target = Crn.objects.current().latest("start_date").pk
        return ask(sc, "crn", record, action=action, target=target)

    raised = amend("change", {"limit_mw": "150.5", "start_date": "2026-08-01"})
    assert raised["warnings"] == [TOO_LARGE]
    assert rep.post(f"requests/{raised['id']}/approve")["warnings"] == []
    assert amend("retire", {"end_date": "2026-08-31"})["warnings"] == []


@pytest.mark.parametrize(
    ("name", "values", "warnings"),
    [
        ("ACME_PT", AT_MEAD, [MOVED]),
        ("ACME_PT", AT_MEAD | {"kind": "dynamic"}, [MOVED]),
        ("ACME_PT", {"direction": "export", "start_date": "2026-09-01"}, []),
        (DYNAMIC, AT_MEAD, []),
        (DYNAMIC, AT_MEAD | {"kind": "pseudo_tie"}, []),
    ],
)
def test_a_pseudo_tie_changing_its_own_intertie(sc, name, values, warnings):
    assert ask(sc, "resource", values, **amending("change", name))["warnings"] == warnings


@pytest.mark.parametrize("last_date", ["2026-08-31", "2026-02-28", "2025-12-31"])
@pytest.mark.parametrize(("intertie", "warnings"), [("MEAD", [MOVED]), ("CRAG", [])])
def test_retiring_a_pseudo_tie_and_adding_it_again(sc, rep, last_date, intertie, warnings):
    approved(sc, rep, "resource", {"end_date": last_date}, **amending("retire"))
    again = PSEUDO_TIE | {"intertie": intertie, "start_date": "2026-09-01"}
    assert ask(sc, "resource", again)["warnings"] == warnings


@pytest.mark.parametrize(("last_date", "home"), [("2026-09-30", "MEAD"), ("2026-08-31", "CRAG")])
def test_an_approved_move_makes_a_new_home_unless_it_is_cancelled(sc, rep, last_date, home):
    approved(sc, rep, "resource", AT_MEAD, **amending("change"))
    approved(sc, rep, "resource", {"end_date": last_date}, **amending("retire"))
    again = PSEUDO_TIE | {"intertie": home, "start_date": "2026-11-01"}
    assert ask(sc, "resource", again)["warnings"] == []


def test_an_alternate_intertie_is_no_such_change(sc):
    assert ask(sc, "alternate", ALTERNATE | {"resource_id": "ACME_PT"})["warnings"] == []


@pytest.mark.parametrize("last_date", ["2026-08-31", "2025-12-31"])
def test_another_scs_pseudo_tie_is_never_mentioned(users, sc, rep, last_date):
    approved(sc, rep, "resource", {"end_date": last_date}, **amending("retire"))
    taken_over = PSEUDO_TIE | AT_MEAD | {"sc": "BOLT"}
    assert ask(Api(users.outsider), "resource", taken_over)["warnings"] == []


def test_warnings_show_in_the_queue_and_on_the_page_and_stop_nothing(users, sc, rep):
    ids = [
        ask(sc, "crn", CRN | {"limit_mw": "150.5"})["id"],
        ask(sc, "resource", AT_MEAD, **amending("change"))["id"],
    ]
    browser = browser_for(users.rep)
    assert MOVED in browser.get("/approvals/").text
    assert MOVED in browser.get(f"/requests/{ids[1]}/").text
    exported = browser.get("/approvals/?export=csv").getvalue().decode("utf-8-sig")
    header, *rows = csv.reader(io.StringIO(exported))
    assert ",".join(header) == "request,sc,title,name,change,effective_date,warning"
    assert len(rows) == 2
    assert rep.post("requests/approve", {"ids": ids}) == {"approved": ids, "refused": {}}


@pytest.mark.parametrize("address", ["/approvals/", "/api/v1/requests/"])
def test_more_rows_need_no_more_queries(users, sc, rep, address):
    browser = browser_for(users.rep)

    def queries_after(*names):
        for name in names:
            entered = ask(rep, "crn", CRN | {"crn": name, "limit_mw": "200"})
            sc.post(f"requests/{entered['id']}/confirm")
        browser.get(address)
        with CaptureQueriesContext(connection) as queries:
            assert browser.get(address).status_code == 200
        return len(queries)

    assert queries_after("A") == queries_after("B", "C", "D")
