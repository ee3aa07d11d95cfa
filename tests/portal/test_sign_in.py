"""The lockout, mail about an account, and how sessions, tokens and links come to an end."""

import re
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, hotp_value
from django.test import Client

from portal.accounts import operations
from portal.accounts.models import User
from portal.notices import mail
from tests import cast
from tests.conftest import PASSWORD, Api, browser_for
from tests.portal.test_accounts import choose_password, sign_in

SECRET = "A" * 32


def code_now():
    return format_hotp_value(hotp_value(SECRET, int(cast.at("7").timestamp()) // 30))


def is_signed_in(client):
    return client.get("/account/").status_code == 200


def reset_mail(user, mailoutbox, **headers):
    Client().post("/accounts/password/reset/", {"email": user.email}, headers=headers)
    cast.drain()
    return mailoutbox[-1]


def change(users, user, status=200, **values):
    return Api(users.admin).post(f"users/{user.pk}", values, status, "patch")


@pytest.mark.parametrize(
    "host", ["testserver:443", "testserver:80", "TESTSERVER", "testserver.", "localhost", "[::1]:1"]
)
def test_the_lockout_holds_under_any_host(users, host):
    for _ in range(5):
        sign_in("viewer@example.com", "wrong")
    form = {"login": " Viewer@Example.com", "password": PASSWORD}
    answer = Client().post("/accounts/login/", form, headers={"Host": host})
    assert "Too many failed login attempts" in answer.text


def test_wrong_codes_are_counted_under_any_host(users):
    TOTP.activate(users.viewer, SECRET)
    client, asked = sign_in("viewer@example.com")
    for port in range(1, 6):
        client.post(asked.url, {"code": "x"}, headers={"Host": f"testserver:{port}"})
    assert "Too many failed login attempts" in client.post(asked.url, {"code": code_now()}).text


def test_the_lockout_is_for_one_address_and_five_minutes(users, clock):
    for _ in range(5):
        sign_in("viewer@example.com", "wrong")
    assert is_signed_in(sign_in("scheduler@example.com")[0])
    clock.shift(299)
    assert not is_signed_in(sign_in("viewer@example.com")[0])
    clock.shift(2)
    assert is_signed_in(sign_in("viewer@example.com")[0])


def test_a_session_lasts_14_hours_however_much_it_is_used(users, clock):
    client, _ = sign_in("viewer@example.com")
    clock.shift(timedelta(hours=13, minutes=59))
    assert is_signed_in(client)
    clock.shift(timedelta(minutes=2))
    assert not is_signed_in(client)


def test_every_mail_names_tieline(users, mailoutbox):
    reset = reset_mail(users.viewer, mailoutbox)
    asking = {"recipient": users.viewer.email}
    browser_for(users.viewer).post("/accounts/reauthenticate/code/", asking)
    operations.invite(users.viewer, actor=None)
    mail.send_later(["a@example.com"], subject="Plain", body="")
    cast.drain()
    assert reset.body.startswith("Hello from Tieline!")
    assert [sent.subject.count("Tieline") for sent in mailoutbox] == [1, 1, 1, 1]
    assert all("Tieline" in sent.body and " !" not in sent.body for sent in mailoutbox[:3])


def test_a_reset_link_is_to_the_public_address_under_any_host(users, mailoutbox, settings):
    settings.PUBLIC_URL = "https://tieline.example.com"
    body = reset_mail(users.viewer, mailoutbox, Host="127.0.0.1:8000").body
    assert re.search(r"\nhttps://tieline.example.com/accounts/password/reset/key/\S+/\n", body)
    assert "127.0.0.1" not in body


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
