"""Single sign-on, against a small OpenID Connect provider on loopback."""

import pytest
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client

from portal.accounts import operations
from tests.helpers.accounts import SECRET, code_now, is_signed_in
from tests.helpers.clients import browser_for
from tests.helpers.sso import KNOWN, START, STRANGER, leave, use_sso


@pytest.mark.parametrize("claim", [{"aud": "x"}, {"iss": "x"}, {"exp": 1}, {"sub": "2"}])
def test_an_id_token_that_is_not_ours_is_refused(provider, claim):
    provider.id_token = claim
    client, answer = use_sso()
    assert (answer.status_code, is_signed_in(client)) == (502, False)


def test_a_cancelled_or_stale_sign_in_says_so(provider):
    back = leave(client := Client())
    assert "began in another browser" in Client().get(back).text
    assert "sent access_denied" in client.get(f"{back}&error=access_denied").text
    assert "call us" not in client.get(f"{back}&error=call us").text
    assert not is_signed_in(client)


def test_it_admits_no_deactivated_user_and_no_connected_stranger(provider, users):
    provider.person = {"email": "stranger@example.com", "email_verified": True}
    assert STRANGER in use_sso(browser_for(users.rep), f"{START}?process=connect")[1].text
    assert not is_signed_in(use_sso()[0])

    provider.person["email"] = KNOWN
    operations.change_user(users.viewer, actor=None, is_active=False)
    assert use_sso()[1].url == "/accounts/inactive/"


def test_an_authenticator_is_still_asked_for(provider, users):
    TOTP.activate(users.viewer, SECRET)
    client, asked = use_sso()
    assert not is_signed_in(client)
    client.post(asked.url, {"code": code_now()})
    assert is_signed_in(client)


def test_an_authenticator_can_be_set_up_with_no_password_and_no_mail(provider, settings, clock):
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    provider.person["email"] = "new@example.com"
    operations.add_user(actor=None, email="new@example.com", role="admin", requires_totp=True)
    client, activate = use_sso()[0], "/accounts/2fa/totp/activate/"
    assert client.get(activate).status_code == 200

    clock.shift(301)
    proof = client.get(activate).url
    assert "Use single sign-on" in client.get(proof).text
    assert use_sso(client, proof)[1].url == activate
    assert client.get(activate).status_code == 200
