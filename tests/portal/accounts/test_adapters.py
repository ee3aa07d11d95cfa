"""Resetting a password, the lockout, mail about an account, and how long a session lasts."""

import re
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client

from portal.accounts import operations
from portal.notices import mail
from tests import cast
from tests.helpers.accounts import (
    SECRET,
    choose_password,
    code_now,
    is_signed_in,
    reset_mail,
    sign_in,
)
from tests.helpers.clients import PASSWORD, browser_for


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
