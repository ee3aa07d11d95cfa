"""Requests to change the Master File, and short ways to enter and approve them."""

from tests.cast import DYNAMIC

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
ALTERNATE = {
    "sc": "ACME",
    "resource_id": DYNAMIC,
    "alternate_intertie": "MEAD",
    "start_date": "2026-07-30",
}


def ask(api, kind, record, status=201, **more):
    return api.post("requests", {"kind": kind, "record": record, "reason": "Outage"} | more, status)


def approved(sc, rep, kind, record, **more):
    return rep.post(f"requests/{ask(sc, kind, record, **more)['id']}/approve")


def enter(rep, kind="resource", record=RESOURCE, **more):
    return f"requests/{ask(rep, kind, record, **more)['id']}"
