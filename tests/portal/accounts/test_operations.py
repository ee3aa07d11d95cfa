import re
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client

from portal.accounts.models import ApiToken, User
from portal.audit.models import Entry
from tests.helpers.accounts import (
    SECRET,
    change,
    choose_password,
    code_now,
    is_signed_in,
    reset_mail,
    sign_in,
)
from tests.helpers.clients import Api, browser_for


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


@pytest.mark.parametrize("by_an_earlier_release", [False, True])
def test_reactivating_revives_nothing(users, mailoutbox, by_an_earlier_release):
    api, page, bystander = Api(users.viewer), browser_for(users.viewer), browser_for(users.rep)
    TOTP.activate(users.viewer, SECRET)
    half_way, asked = sign_in("viewer@example.com")
    link = reset_mail(users.viewer, mailoutbox)
    if by_an_earlier_release:
        User.objects.filter(pk=users.viewer.pk).update(is_active=False)
    else:
        change(users, users.viewer, is_active=False)
        assert [token.state for token in users.viewer.tokens.all()] == ["revoked"]
    assert choose_password(link, "a brand new password").status_code == 200

    change(users, users.viewer, is_active=True)
    api.get("me", 401)
    half_way.post(asked.url, {"code": code_now()})
    assert [is_signed_in(client) for client in (page, half_way, bystander)] == [False, False, True]
    assert choose_password(link, "a brand new password").status_code == 200

    client, asked = sign_in("viewer@example.com")
    client.post(asked.url, {"code": code_now()})
    assert is_signed_in(client)
    assert choose_password(reset_mail(users.viewer, mailoutbox), "a brand new password").url


def test_other_changes_end_nothing(users):
    api, page = Api(users.viewer), browser_for(users.viewer)
    change(users, users.viewer, name="Vi", is_active=True)
    api.get("me")
    assert is_signed_in(page)
