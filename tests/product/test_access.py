"""Every URL, read and written, as each role, as another SC and as nobody."""

import re
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve

from tests.helpers.addresses import ENTRIES, PUBLIC
from tests.helpers.clients import browser_for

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


def views(resolver=None):
    for pattern in (resolver or get_resolver()).url_patterns:
        yield from views(pattern) if isinstance(pattern, URLResolver) else [pattern]


def test_every_url_has_an_entry(ids):
    addresses = [entry.lstrip("*").format(**ids).partition("?")[0] for entry in ENTRIES]
    addresses += [f"/accounts/{page}" for page in ACCOUNT_PAGES]
    covered = {(match.func, match.url_name) for match in map(resolve, addresses)}
    assert [pattern for pattern in views() if (pattern.callback, pattern.name) not in covered] == []


def is_someone_elses(entry, who):
    """One star marks a row of ACME's, and two a row of ACME's scheduler in person."""
    if entry.startswith("**"):
        return who != "scheduler"
    return entry.startswith("*") and who in ("outsider", "other_rep")


def send(client, method, address):
    """Make a request, and undo whatever it writes."""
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
    user = getattr(users, who, None)
    client = browser_for(user) if user else Client()
    wrong = []
    for entry, methods in ENTRIES.items():
        address = entry.lstrip("*").format(**ids)
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            answer, roles = send(client, method, address), methods.get(method, "")
            if roles == PUBLIC:
                is_right = answer.status == 200
            elif user is None:
                is_sent_to_sign_in = answer.location.startswith("/accounts/login/")
                is_right = answer.status in (401, 405) or is_sent_to_sign_in
            elif user.role not in roles.split():
                is_right = answer.status == 403 or (answer.status == 405 and not roles)
            elif is_someone_elses(entry, who):
                is_right = answer.status == 404
            else:
                is_admitted = answer.status in (200, 202, 204, 302, 400)
                is_right = is_admitted and "login" not in answer.location
            if not is_right:
                wrong.append((method, address, answer.status))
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
