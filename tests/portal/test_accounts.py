import re
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, hotp_value
from django.db import DatabaseError, transaction
from django.test import Client

from portal.accounts.models import ApiToken
from portal.audit.models import Entry
from tests import cast
from tests.conftest import PASSWORD, Api, browser_for


def sign_in(email, password=PASSWORD):
    client = Client()
    return client, client.post("/accounts/login/", {"login": email, "password": password})


def choose_password(mail, password):
    client = Client()
    form = client.get(re.search(r"http://\S+", mail.body)[0], follow=True).request["PATH_INFO"]
    return client.post(form, {"password1": password, "password2": password})


def test_an_invitation_works_once(users, mailoutbox):
    Api(users.admin).post(
        "users", {"email": "New@Example.com", "role": "viewer", "scs": ["ACME", "BOLT"]}, 201
    )
    cast.drain()
    assert choose_password(mailoutbox[0], "short").status_code == 200
    assert choose_password(mailoutbox[0], "a first good password").status_code == 302
    assert choose_password(mailoutbox[0], "a second good password").status_code == 200
    client, _ = sign_in("new@example.com", "a first good password")
    assert [sc["code"] for sc in client.get("/api/v1/scs/").json()["results"]] == ["ACME", "BOLT"]


def test_a_password_can_be_reset_and_the_link_is_not_kept(users, mailoutbox):
    from portal.jobs.models import Job

    for email in ("viewer@example.com", "stranger@example.com"):
        assert Client().post("/accounts/password/reset/", {"email": email}).status_code == 302
    cast.drain()
    [mail] = mailoutbox
    choose_password(mail, "a brand new password")
    assert sign_in("viewer@example.com", "a brand new password")[1].status_code == 302
    assert Job.objects.get().arguments == {}


def test_guessing_is_cut_off(users):
    for _ in range(5):
        sign_in("viewer@example.com", "wrong")
    assert "Too many failed login attempts" in sign_in("viewer@example.com")[1].text


def test_an_administrator_can_require_an_authenticator(users, clock):
    def code():
        return format_hotp_value(hotp_value(secret, int(cast.at("7").timestamp() + elapsed) // 30))

    Api(users.admin).post(f"users/{users.viewer.pk}", {"requires_totp": True}, method="patch")
    client, _ = sign_in("viewer@example.com")
    assert client.get("/tags/").url == "/accounts/2fa/totp/activate/"
    assert client.get("/api/v1/tags/").status_code == 403

    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret, elapsed = client.get("/accounts/2fa/totp/activate/").context["form"].secret, 0
    client.post("/accounts/2fa/totp/activate/", {"code": code()})
    assert client.get("/tags/").status_code == 200

    clock.shift(elapsed := 120)
    client, response = sign_in("viewer@example.com")
    assert client.get("/tags/").status_code == 302
    client.post(response.url, {"code": code()})
    assert client.get("/tags/").status_code == 200


@pytest.mark.parametrize("address", ["/manage/users/require-totp/", "/api/v1/users/require-totp/"])
def test_an_authenticator_can_be_required_of_all_but_no_token_needs_one(users, address):
    browser_for(users.admin).post(address)
    for user in (users.viewer, users.admin):
        assert browser_for(user).get("/tags/").url == "/accounts/2fa/totp/activate/"
        assert Api(user).get("me")["requires_totp"]


def test_an_administrator_can_remove_a_lost_authenticator(users):
    TOTP.activate(users.viewer, "A" * 32)
    Api(users.admin).post(f"users/{users.viewer.pk}/reset-totp")
    assert sign_in("viewer@example.com")[0].get("/tags/").status_code == 200


def test_a_token_is_shown_once_kept_hashed_and_can_end(users, clock):
    def status(secret):
        return (
            Client().get("/api/v1/me/", headers={"Authorization": f"Bearer {secret}"}).status_code
        )

    page = browser_for(users.viewer)
    short, long = (
        re.search(r"tl_[\w-]+", page.post("/account/", {"name": "a", "days": d}).text)[0]
        for d in (1, "")
    )
    assert short not in page.get("/account/").text + str(list(ApiToken.objects.values())) + str(
        list(Entry.objects.values())
    )
    assert (status(short), status(long), status("tl_other")) == (200, 200, 401)

    page.post(f"/account/tokens/{ApiToken.objects.get(expires_at=None).pk}/revoke/")
    clock.shift(timedelta(days=1))
    assert (status(short), status(long)) == (401, 401)


def test_a_disabled_user_is_shut_out(users):
    api, page = Api(users.viewer), browser_for(users.viewer)
    Api(users.admin).post(f"users/{users.viewer.pk}", {"is_active": False}, method="patch")
    api.get("me", 401)
    assert page.get("/tags/").status_code == 302


def test_the_last_administrator_stays(users):
    refusal = Api(users.admin).post(f"users/{users.admin.pk}", {"role": "viewer"}, 400, "patch")
    assert "last administrator" in str(refusal)


def test_the_audit_log_holds_before_and_after_and_cannot_be_changed(users):
    Api(users.admin).post(f"users/{users.rep.pk}", {"scs": ["ACME", "BOLT"]}, method="patch")
    entry = Entry.objects.first()
    assert (entry.actor, entry.at, entry.changes()) == (
        users.admin,
        cast.at("7"),
        [("scs", ["ACME"], ["ACME", "BOLT"])],
    )
    for tamper in (entry.save, entry.delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            tamper()


def test_pages_are_strict_and_private(users):
    response = browser_for(users.viewer).get("/tags/")
    assert "default-src 'self'" in response["Content-Security-Policy"]
    assert "unsafe" not in response["Content-Security-Policy"]
    assert response["Cache-Control"] == "private, no-store"


def test_the_api_names_its_rate_limit(users, monkeypatch):
    monkeypatch.setattr("portal.api.plumbing.RateLimit.THROTTLE_RATES", {"user": "2/minute"})
    api = Api(users.viewer)
    api.get("me")
    api.get("me")
    assert "limit of 2 requests a minute" in api.get("me", 429)["detail"]


def test_an_administrator_keeps_reference_data(users):
    page = browser_for(users.admin)
    tie = {
        "code": "A/B",
        "tag_point": "crag",
        "adjacent_bas": "X Y",
        "zone": "NP15",
        "price_node": "N 1",
    }
    assert "already the tag point of CRAG" in page.post("/manage/interties/edit/", tie).text
    page.post("/manage/interties/edit/", tie | {"tag_point": "AB"})
    page.post(
        "/manage/interties/edit/?code=A/B", tie | {"tag_point": "AB", "import_limit_mw": "1,200"}
    )
    saved = Api(users.viewer).every("interties")[0]
    assert (saved["code"], saved["adjacent_bas"], saved["import_limit_mw"]) == (
        "A/B",
        ["X", "Y"],
        "1200",
    )
    assert (
        "already exists"
        in page.post("/manage/scs/edit/", {"code": "ACME", "name": "x", "pse_codes": "x"}).text
    )
