"""Every address of the portal with the roles that may use it, and a row behind each."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.accounts.operations import create_token
from portal.feeds.operations import expect
from portal.files.options import Options
from portal.imports import saved
from portal.imports.operations import receive, receive_together
from portal.jobs.models import Job
from portal.masterfile import models as masterfile
from portal.masterfile.kinds import RESOURCE
from portal.notices import channels
from portal.registrations.operations import submit
from portal.registrations.parsing import proposal_from
from settlements.models import Price, Run
from tagging.models import Award, Tag
from tests import cast
from tests.cast import IMPORT, award, load, tag
from tests.helpers.clients import browser_for
from tests.helpers.replay import replayed

PUBLIC = "public"
ALL = "viewer scheduler client_rep dispatcher admin"
READERS = "viewer scheduler client_rep admin"
SCHEDULER, REP, DISPATCHER, ADMIN = "scheduler", "client_rep", "dispatcher", "admin"
LOADERS, COMMENTERS = "scheduler admin", "scheduler client_rep"
ANSWERERS, ENTERERS = "scheduler dispatcher", "scheduler client_rep"

# An address, and the roles that may use each method. It is ACME's if it starts with a star, and
# one user's own if it starts with two. Any method that is not listed must be refused to everyone.
ENTRIES = {
    "/": {"GET": ALL},
    "/healthz": {"GET": PUBLIC},
    "/readyz": {"GET": PUBLIC},
    "/api/schema/": {"GET": PUBLIC},
    "/api/docs/": {"GET": PUBLIC},
    "/account/": {"GET": ALL, "POST": ALL},
    "**/account/tokens/{token}/revoke/": {"POST": ALL},
    **{f"/accounts/{name}/": {"POST": ADMIN} for name in ("require-sso", "allow-passwords")},
    "/notices/": {"GET": ALL},
    "/notices/read/": {"POST": ALL},
    "/today/": {"GET": READERS},
    "/master-file/": {"GET": READERS},
    **{f"{root}/search/?q=c": {"GET": ALL} for root in ("", "/api/v1")},
    **{f"/manage/{name}/": {"GET": ADMIN} for name in ("users", "scs", "interties", "audit")},
    **{
        f"/manage/{name}/": {"GET": ADMIN, "POST": ADMIN}
        for name in (
            "users/invite",
            "users/{user}",
            "scs/edit",
            "interties/edit",
            "rights",
            "limits",
            "rule-book",
            "holidays",
            "jobs",
            "channels",
            "feeds",
            "rules",
            "rules/tariff-2021",
        )
    },
    **{
        f"/manage/{name}/": {"POST": ADMIN}
        for name in (
            "users/require-totp",
            "users/{user}/invite",
            "users/{user}/reset-totp",
            "rights/{right}/remove",
            "feeds/{feed}/remove",
            "channels/{channel}/test",
            "channels/{channel}/remove",
        )
    },
    "/imports/": {"GET": LOADERS, "POST": LOADERS},
    "*/imports/bundles/{bundle}/": {"GET": LOADERS, "POST": SCHEDULER},
    "*/runs/imports/{upload}/": {"POST": LOADERS},
    **{f"/manage/{name}/": {"GET": ADMIN} for name in ("start", "start/example")},
    "/imports/templates/awards/": {"GET": LOADERS},
    "*/imports/{upload}/": {"GET": LOADERS, "POST": SCHEDULER},
    "/imports/templates/awards/columns/": {"GET": LOADERS},
    "*/imports/settings/{settings}/remove/": {"POST": LOADERS},
    "*/imports/{upload}/settings/": {"GET": LOADERS, "POST": LOADERS},
    "*/imports/{upload}/original/": {"GET": LOADERS},
    "*/imports/{upload}/map/awards/": {"GET": LOADERS, "POST": LOADERS},
    "/requests/": {"GET": READERS},
    "/requests/notice/": {"GET": ENTERERS},
    "/requests/new/alternate/": {"GET": ENTERERS, "POST": ENTERERS},
    "*/requests/change/resource/{resource}/": {"GET": ENTERERS, "POST": ENTERERS},
    "*/requests/retire/resource/{resource}/": {"GET": ENTERERS, "POST": ENTERERS},
    "*/requests/{request}/": {"GET": READERS, "POST": COMMENTERS},
    "*/requests/{request}/resubmit/": {"GET": SCHEDULER, "POST": SCHEDULER},
    "*/requests/{entered}/": {"GET": READERS, "POST": COMMENTERS},
    "*/requests/{entered}/resubmit/": {"GET": SCHEDULER, "POST": SCHEDULER},
    "/approvals/": {"GET": REP, "POST": REP},
    **{f"/{name}/": {"GET": ALL} for name in ("tags", "tags/rules", "awards", "matches")},
    "/tags/new/": {"GET": SCHEDULER, "POST": SCHEDULER},
    "*/tags/{tag}/": {"GET": ALL},
    **{
        f"*/tags/{{tag}}/{name}/": {"GET": SCHEDULER, "POST": SCHEDULER}
        for name in ("copy", "correct", "adjust", "actuals")
    },
    "*/tags/{tag}/withdraw/": {"POST": SCHEDULER},
    "*/tags/{tag}/direct/": {"GET": DISPATCHER, "POST": DISPATCHER},
    "*/awards/{award}/": {"GET": ALL, "POST": ANSWERERS},
    f"*/matches/intervals/?market_id={IMPORT}": {"GET": ALL},
    "/reviews/": {"GET": DISPATCHER},
    "*/reviews/{tag}/": {"GET": DISPATCHER, "POST": DISPATCHER},
    "/interties/": {"GET": DISPATCHER},
    "/interties/hour/?intertie=CRAG": {"GET": DISPATCHER, "POST": DISPATCHER},
    **{
        f"/{name}/": {"GET": READERS}
        for name in (
            "charges",
            "charges/day",
            "charges/lines",
            "charges/trends",
            "runs/{run}",
            "runs/coverage",
            "runs/prices",
            "runs/prices/{price}",
        )
    },
    **{
        f"*/charges/{name}/": {"GET": READERS}
        for name in (
            "statements/{statement}",
            "statements/{statement}/changes",
            "ledgers/{ledger}",
            "ledgers/{ledger}/36",
        )
    },
    "/bills/": {"GET": READERS, "POST": SCHEDULER},
    "/runs/": {"GET": READERS, "POST": LOADERS},
}
# The same for the addresses under /api/v1/.
API = {
    **{
        name: {"GET": ALL} for name in ("me", "notices", "notice", "tag-rules", "awards", "matches")
    },
    **{name: {"GET": ADMIN} for name in ("audit", "jobs", "jobs/{job}")},
    **{
        name: {"POST": ADMIN}
        for name in ("users/{user}/invite", "users/{user}/reset-totp", "jobs/{job}/retry")
    },
    **{
        name: {"GET": ALL, "POST": ADMIN}
        for name in ("scs", "interties", "dedicated-rights", "holidays", "hourly-limits")
    },
    **{
        name: {"POST": ADMIN}
        for name in (
            *("rechecks", "rules-in-force/preview"),
            *("dedicated-rights/preview", "dedicated-rights/{right}/preview-removal"),
            *("scs/ACME/preview", "scs/ACME/take-back"),
            *("interties/CRAG/preview", "interties/CRAG/take-back"),
        )
    },
    **{name: {"GET": ALL} for name in ("*scs/ACME/history", "interties/CRAG/history")},
    "*requests/{request}/effect": {"GET": READERS},
    "*tags/{tag}/timeline": {"GET": ALL},
    "channels": {"GET": ADMIN, "POST": ADMIN},
    "channels/{channel}": {"DELETE": ADMIN},
    "channels/{channel}/test": {"POST": ADMIN},
    "feeds": {"GET": ALL},
    "feed-expectations": {"GET": ADMIN, "POST": ADMIN},
    "feed-expectations/{feed}": {"DELETE": ADMIN},
    "users": {"GET": ADMIN, "POST": ADMIN},
    "users/{user}": {"GET": ADMIN, "PATCH": ADMIN},
    "users/require-totp": {"POST": ADMIN},
    "users/require-sso": {"GET": ADMIN, "POST": ADMIN},
    "tokens": {"GET": ALL, "POST": ALL},
    "**tokens/{token}": {"DELETE": ALL},
    "notices/read": {"POST": ALL},
    "*scs/ACME": {"GET": ALL, "PUT": ADMIN},
    "interties/CRAG": {"GET": ALL, "PUT": ADMIN},
    "dedicated-rights/{right}": {"DELETE": ADMIN},
    **{
        name: {"GET": READERS}
        for name in ("resources", "crns", "cisosys-points", "alternate-interties")
    },
    **{
        f"*{name}": {"GET": READERS}
        for name in (
            "resources/{resource}",
            "crns/{crn}",
            "cisosys-points/{point}",
            "alternate-interties/{alternate}",
        )
    },
    "requests": {"GET": READERS, "POST": ENTERERS},
    "requests/approve": {"POST": REP},
    "*requests/{request}": {"GET": READERS},
    "*requests/{request}/comment": {"POST": COMMENTERS},
    **{f"*requests/{{request}}/{name}": {"POST": REP} for name in ("approve", "reject", "return")},
    "*requests/{request}/resubmit": {"POST": SCHEDULER},
    **{f"*requests/{{entered}}/{name}": {"POST": SCHEDULER} for name in ("confirm", "resubmit")},
    "*requests/{entered}/withdraw": {"POST": ENTERERS},
    "imports": {"GET": LOADERS, "POST": LOADERS},
    "import-bundles": {"POST": LOADERS},
    "*import-bundles/{bundle}": {"GET": LOADERS},
    "*import-bundles/{bundle}/confirm": {"POST": SCHEDULER},
    "runs/after-import": {"POST": LOADERS},
    "checklist": {"GET": ADMIN},
    "file-kinds": {"GET": LOADERS},
    **{f"*imports/{{upload}}{name}": {"GET": LOADERS} for name in ("", "/original")},
    "import-settings": {"GET": LOADERS, "POST": LOADERS},
    "*import-settings/{settings}": {"DELETE": LOADERS},
    "*imports/{upload}/settings": {"POST": SCHEDULER},
    "*imports/{upload}/confirm": {"POST": SCHEDULER},
    "*imports/{upload}/map": {"POST": LOADERS},
    "tags": {"GET": ALL, "POST": SCHEDULER},
    "tags/check": {"POST": ALL},
    "*tags/{tag}": {"GET": ALL, "PUT": SCHEDULER},
    **{f"*tags/{{tag}}/{name}": {"POST": SCHEDULER} for name in ("adjust", "withdraw", "actuals")},
    **{f"*tags/{{tag}}/{name}": {"POST": DISPATCHER} for name in ("review", "direct")},
    **{name: {"GET": SCHEDULER} for name in ("*tags/{tag}/copy", "*awards/{award}/draft")},
    "*awards/{award}": {"GET": ALL},
    "*awards/{award}/ads": {"POST": ANSWERERS},
    "reviews": {"GET": DISPATCHER},
    "net-schedules": {"GET": DISPATCHER},
    "plan": {"GET": DISPATCHER, "POST": DISPATCHER},
    **{
        name: {"GET": READERS}
        for name in (
            *("charges", "charges/totals", "charges/csv", "charges/xlsx", "trends"),
            "declines",
            "allocations",
            "month",
            "today",
            "statements",
            "bill",
            "bill/fits",
            "disputes",
            "differences",
            "differences/evidence",
            "coverage",
            "prices",
            "runs/{run}",
            "runs/{run}/items",
        )
    },
    **{
        f"*statements/{{statement}}{name}": {"GET": READERS}
        for name in ("", "/versions", "/changes", "/explanation", "/csv", "/xlsx")
    },
    "differences/mark": {"POST": SCHEDULER},
    "disputes/change": {"POST": SCHEDULER},
    "runs": {"GET": READERS, "POST": LOADERS},
    **{name: {"GET": READERS, "POST": ADMIN} for name in ("rule-sets", "rules-in-force")},
}
ENTRIES |= {re.sub(r"^(\**)(.*)", r"\1/api/v1/\2/", name): methods for name, methods in API.items()}


@replayed
def settle_a_billed_day():
    load("resource_id,alternate_intertie,start_date\nACME_CRAG_DYN,MEAD,2027-01-01\n")
    bill = {
        "sc": "ACME",
        "market_id": IMPORT,
        "trade_date": cast.DAY,
        "hour_ending": 10,
        "billed_amount": 1,
    }
    load(
        [award(hasp_mw=120), award(cast.BOLT_IMPORT, hasp_mw=1)],
        [tag(mw=80)],
        cast.prices(),
        cast.demand(ACME=1),
        [bill],
    )
    cast.settle()
    cast.settle(rules="decline-2008")


@pytest.fixture
def ids(users, webhook):
    """The ID of one of ACME's rows for each name that an address has in braces."""
    settle_a_billed_day()
    record = {
        "sc": "ACME",
        "resource_id": "ACME_NEW",
        "intertie": "CRAG",
        "direction": "import",
        "kind": "static",
        "start_date": "2027-01-01",
    }
    rows = {
        "request": submit(
            proposal_from(RESOURCE, "add", record), actor=users.scheduler, now=cast.at("7")
        ),
        "entered": submit(
            proposal_from(RESOURCE, "add", record | {"resource_id": "ACME_ENTERED"}),
            actor=users.rep,
            now=cast.at("7"),
        ),
        "upload": receive(actor=users.scheduler, file=SimpleUploadedFile("ACME_.csv", b"a,b\n")),
        "bundle": receive_together(
            actor=users.scheduler, files=[SimpleUploadedFile(f"ACME_{n}", b"a\n") for n in "12"]
        )[0],
        "settings": saved.save("ACME_desk", Options(hours="sequence"), sc="ACME", actor=None),
        "token": create_token(users.scheduler, actor=None, name="ACME_")[0],
        "user": users.viewer,
        "feed": expect(actor=users.admin, now=cast.at("0"), feed="tags", minutes=60),
        "channel": channels.add(actor=users.admin, sc="ACME", name="ACME_pager", url=webhook.url),
        "job": Job.objects.not_done().first(),
        "right": masterfile.DedicatedRight.objects.get(),
        "resource": masterfile.Resource.objects.get(resource_id=IMPORT),
        "crn": masterfile.Crn.objects.get(),
        "point": masterfile.CisosysPoint.objects.get(),
        "alternate": masterfile.Alternate.objects.get(),
        "tag": Tag.objects.get(),
        "award": Award.objects.get(sc="ACME"),
        "run": Run.objects.earliest("pk"),
        "price": Price.objects.first(),
        "statement": cast.statement(),
        "ledger": cast.statement().ledgers.get(),
    }
    return {name: row.pk for name, row in rows.items()}


@pytest.fixture
def pages(users, ids):
    """Each page's address, with a browser that may open it."""
    late = cast.at("8:50").isoformat()
    load([tag(mw=mw, tag_id=f"LATE{mw}", submitted_at=late) for mw in (9, 100, 20)])
    people = (users.admin, users.dispatcher, users.rep, users.scheduler)
    clients = {user.role: browser_for(user) for user in people}
    readers = {}
    for entry, methods in ENTRIES.items():
        roles = [role for role in methods.get("GET", "").split() if role in clients]
        if roles and "/api/" not in entry:
            readers[entry.lstrip("*").format(**ids)] = clients[roles[-1]]
    readers["/account/"] = clients["scheduler"]
    for kind in ("crn", "cisosys", "alternate", f"resource&on={cast.DAY}"):
        readers[f"/master-file/?kind={kind}"] = clients["scheduler"]
    return readers
