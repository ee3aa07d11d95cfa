"""Every URL, read and written, as each role, as another SC and as nobody."""

import re
from types import SimpleNamespace

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, resolve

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
from settlements.models import Price
from tagging.models import Award, Tag
from tests import cast
from tests.cast import IMPORT, award, load, tag
from tests.conftest import browser_for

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

# allauth's own pages, which need no role. Those that are not here need a signed-in user.
OPEN_ACCOUNT_PAGES = {
    "login/",
    "logout/",
    "inactive/",
    "password/reset/",
    "password/reset/done/",
    "password/reset/key/done/",
    "password/reset/key/1-x/",
    "2fa/authenticate/",
    "oidc/sso/login/",
    "oidc/sso/login/callback/",
}
ACCOUNT_PAGES = OPEN_ACCOUNT_PAGES | {
    *(
        "reauthenticate/",
        "reauthenticate/code/",
        "reauthenticate/code/confirm/",
        "password/change/",
        "password/set/",
    ),
    *("2fa/", "2fa/reauthenticate/", "2fa/totp/activate/", "2fa/totp/deactivate/"),
    *("2fa/recovery-codes/", "2fa/recovery-codes/generate/", "2fa/recovery-codes/download/"),
}
SECRETS = re.compile(r"ACME_|ACME01|Acme|ETC1|1,?375|5,?500|scheduler@example")


@pytest.fixture
def ids(users, webhook):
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
    run = cast.settle()
    cast.settle(rules="decline-2008")
    record = {
        "sc": "ACME",
        "resource_id": "ACME_NEW",
        "intertie": "CRAG",
        "direction": "import",
        "kind": "static",
        "start_date": "2027-01-01",
    }
    found = {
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
        "run": run,
        "price": Price.objects.first(),
        "statement": cast.statement(),
        "ledger": cast.statement().ledgers.get(),
    }
    return {name: row.pk for name, row in found.items()}


def views(resolver=None):
    for pattern in (resolver or get_resolver()).url_patterns:
        yield from views(pattern) if isinstance(pattern, URLResolver) else [pattern]


def test_every_url_has_an_entry(ids):
    addresses = [entry.lstrip("*").format(**ids).partition("?")[0] for entry in ENTRIES]
    addresses += [f"/accounts/{page}" for page in ACCOUNT_PAGES]
    covered = {(match.func, match.url_name) for match in map(resolve, addresses)}
    assert [pattern for pattern in views() if (pattern.callback, pattern.name) not in covered] == []


def send(client, method, address):
    """Whatever it writes is undone."""
    with transaction.atomic():
        response = client.generic(method, address, "{}", content_type="application/json")
        body = response.getvalue().decode(errors="ignore")
        transaction.set_rollback(True)
    return SimpleNamespace(
        status=response.status_code, body=body, location=response.get("Location", "")
    )


@pytest.mark.parametrize(
    "who", ["viewer", "scheduler", "rep", "dispatcher", "admin", "outsider", "other_rep", "nobody"]
)
def test_who_may_do_what(users, ids, who):
    user, wrong = getattr(users, who, None), []
    client, is_outsider = browser_for(user) if user else Client(), who in ("outsider", "other_rep")
    for entry, methods in ENTRIES.items():
        address = entry.lstrip("*").format(**ids)
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            got, roles = send(client, method, address), methods.get(method, "")
            if roles == PUBLIC:
                is_right = got.status == 200
            elif user is None:
                is_right = got.status in (401, 405) or got.location.startswith("/accounts/login/")
            elif user.role not in roles.split():
                is_right = got.status == 403 or (got.status == 405 and not roles)
            elif (is_outsider and entry[0] == "*") or (entry[:2] == "**" and who != "scheduler"):
                is_right = got.status == 404
            else:
                is_right = got.status in (200, 202, 204, 302, 400) and "login" not in got.location
            if not is_right:
                wrong.append((method, address, got.status))
    assert wrong == []


@pytest.mark.parametrize("who", ["outsider", "other_rep"])
def test_no_page_or_export_shows_another_scs_data(users, ids, who):
    client, own = browser_for(getattr(users, who)), browser_for(users.scheduler)
    exports = [
        "",
        "csv",
        "charges",
        "allocations",
        "declines",
        "days",
        "cause",
        "evidence",
        "hours",
    ]
    seen_by_its_own = 0
    for entry in ENTRIES:
        address = entry.lstrip("*").format(**ids)
        if "template" in address or address in ("/api/v1/file-kinds/", "/api/schema/"):
            continue  # Their examples name a company called ACME.
        seen_by_its_own += bool(SECRETS.search(send(own, "GET", address).body))
        for export in exports if "api" not in address else [""]:
            for sc in ("", "sc=ACME"):
                asked = f"{address}{'&' if '?' in address else '?'}{sc}{f'&export={export}' * bool(export)}"
                got = send(client, "GET", asked)
                # The market's totals are open to all, and here are mostly ACME's.
                assert not SECRETS.search(got.body.replace("5,637.52", "")), asked
    assert seen_by_its_own > 40


def test_account_pages_need_a_user_unless_they_are_the_way_in(users):
    for page in ACCOUNT_PAGES - OPEN_ACCOUNT_PAGES:
        for method in ("GET", "POST"):
            assert send(Client(), method, f"/accounts/{page}").location.startswith(
                "/accounts/login/"
            ), page
    for page in ACCOUNT_PAGES:
        for client in (Client(), browser_for(users.viewer)):
            assert client.get(f"/accounts/{page}").status_code in (200, 302, 404), page
    assert Client().get("/accounts/signup/").status_code == 404


@pytest.mark.parametrize(
    "junk", ["%00", "-1", "9" * 30, "%3Cscript%3E", "0000-00-00", "9999-12-31", "%C2%B2"]
)
def test_junk_in_any_filter_is_no_server_error(users, ids, junk):
    names = "sc q date month rules page sort on kind status verdict hour hours cut as_of year code tolerance cursor limit trade_date from to text start_date product"
    names += " market_id intertie direction cause hour_ending min_amount max_amount group lines"
    clients = {
        user.role: browser_for(user)
        for user in (users.admin, users.dispatcher, users.rep, users.scheduler)
    }
    for entry, methods in ENTRIES.items():
        if roles := [role for role in methods.get("GET", "").split() if role in clients]:
            address = entry.lstrip("*").format(**ids)
            query = "&".join(f"{name}={junk}" for name in names.split())
            got = send(
                clients[roles[0]], "GET", f"{address}{'&' if '?' in address else '?'}{query}"
            )
            assert got.status < 500
            assert "<script>" not in got.body or "/api/" in address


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
