"""Single sign-on, against a small OpenID Connect provider on loopback."""

import runpy
import time

import httpx
import pytest
from allauth.mfa.totp.internal.auth import TOTP
from allauth.socialaccount.providers import registry
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from django.test import Client

from portal.accounts import operations
from portal.settings.environment import env
from tests.conftest import browser_for
from tests.portal.test_sign_in import SECRET, code_now, is_signed_in
from tests.provider import DISCOVERY, HANGING_UP, SILENT, TRICKLING, running

START = "/accounts/oidc/sso/login/"
KNOWN = "viewer@example.com"


@pytest.fixture
def provider(users, settings, monkeypatch):
    """Its ``configure`` reads Tieline's settings anew, from changes to the environment."""

    def configure(**changes):
        given = {name: value for name, value in (started.environment() | changes).items() if value}
        monkeypatch.setattr(env, "ENVIRON", given)
        for name, value in runpy.run_path("portal/settings/accounts.py").items():
            if name.startswith(("OIDC_", "SOCIALACCOUNT_", "DEFAULT_FROM")):
                setattr(settings, name, value)

    monkeypatch.setitem(registry.provider_map, "openid_connect", OpenIDConnectProvider)
    with running() as started:
        started.person, started.configure = {"email": KNOWN, "email_verified": True}, configure
        configure()
        yield started


def leave(client, start=START):
    """The address to which the provider sends the browser back."""
    authorization = client.post(start)["Refresh"].removeprefix("0; url=")
    return httpx.get(authorization, trust_env=False).headers["Location"]


def use_sso(client=None, start=START):
    client = client or Client()
    return client, client.get(leave(client, start))


UNSAID, DENIED = "TIELINE_OIDC_TRUST_EMAIL", "is not verified"
STRANGER = "You have no account here"


@pytest.mark.parametrize(
    ("person", "id_token", "usual_refusal", "refusal_with_trust"),
    [
        ({"email": "Viewer@Example.com", "email_verified": True}, None, "", ""),
        ({"email": KNOWN, "email_verified": "true"}, {}, "", ""),
        ({"email": KNOWN}, {"email": KNOWN, "email_verified": True}, "", ""),
        ({"email": KNOWN}, {}, UNSAID, ""),
        ({}, {"email": KNOWN}, UNSAID, ""),
        ({}, {"preferred_username": KNOWN}, UNSAID, ""),
        ({}, {"upn": KNOWN, "preferred_username": "admin@example.com"}, UNSAID, ""),
        ({"email_verified": True}, {"upn": KNOWN}, UNSAID, ""),
        ({"email": "stranger@example.com"}, {"upn": KNOWN}, UNSAID, STRANGER),
        ({"email": KNOWN, "email_verified": False}, {}, DENIED, DENIED),
        ({"email": KNOWN, "email_verified": "false"}, None, DENIED, DENIED),
        ({"email": KNOWN}, {"email_verified": False}, DENIED, DENIED),
        ({"email_verified": False}, {"upn": KNOWN}, DENIED, DENIED),
        ({"email": KNOWN}, {"xms_edov": False}, DENIED, DENIED),
        ({}, {"preferred_username": "inbox/ACME"}, "no e-mail address", "no e-mail address"),
    ],
)
def test_whose_address_is_believed(provider, person, id_token, usual_refusal, refusal_with_trust):
    provider.person, provider.id_token = person, id_token
    for trust, refusal in (("", usual_refusal), ("true", refusal_with_trust)):
        provider.configure(TIELINE_OIDC_TRUST_EMAIL=trust)
        client, answer = use_sso()
        assert refusal in answer.text
        assert client.get("/api/v1/me/").json().get("email") == (None if refusal else KNOWN)


@pytest.mark.parametrize("ending", ["/", "//", DISCOVERY, f"{DISCOVERY}/", f"{DISCOVERY}?p=1", " "])
def test_the_address_may_be_the_issuer_or_its_discovery_document(provider, ending):
    provider.configure(TIELINE_OIDC_URL=provider.url + ending)
    assert is_signed_in(use_sso()[0])


def test_what_the_provider_is_sent(provider, settings):
    endpoint = {"authorization_endpoint": f"{provider.url}/authorization?p=desk"}
    provider.instead = {DISCOVERY: provider.configuration() | endpoint}
    settings.OIDC_RETURN_ORIGIN = "http://localhost"
    assert use_sso(start=f"{START}?next=/tags/")[1].url == "/tags/"
    assert provider.asked["redirect_uri"] == "http://localhost/accounts/oidc/sso/login/callback/"
    assert (provider.asked["p"], provider.asked["code_challenge_method"]) == ("desk", "S256")
    assert provider.posted["client_secret"] == "$ecret"


def test_empty_settings_mean_the_defaults(provider, settings):
    names = ("OIDC_URL", "OIDC_TRUST_EMAIL", "OIDC_TIMEOUT", "FROM_EMAIL")
    provider.configure(**{f"TIELINE_{name}": "" for name in names})
    assert (settings.OIDC_TRUST_EMAIL, settings.OIDC_TIMEOUT) == (False, 10)
    assert settings.DEFAULT_FROM_EMAIL == "tieline@localhost"
    assert "single sign-on" not in Client().get("/accounts/login/").text
    assert Client().post(START).status_code == 404


def assert_fails(ask, reason):
    started = time.monotonic()
    answer = ask()
    assert time.monotonic() - started < 3  # A slow provider takes five seconds.
    assert (answer.status_code, reason in answer.text) == (502, True), answer.text
    assert "Single sign-on is not working" in answer.text


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (SILENT, "did not answer in 0.4 s"),
        (TRICKLING, "did not answer in 0.4 s"),
        (HANGING_UP, "could not be reached"),
        (503, ""),
        (b"<html>", "cannot be read"),
        (["access_token"], "cannot be read"),
        ({"access_token": "secret-token", "expires_in": "soon"}, "cannot be read"),
    ],
    ids=["silent", "trickling", "hanging up", "503", "HTML", "a list", "wrong fields"],
)
def test_a_failing_provider_gets_a_clear_page_at_each_step(provider, reply, reason, caplog):
    for path in (DISCOVERY, "/token", "/userinfo"):
        provider.configure(TIELINE_OIDC_TIMEOUT="")
        provider.instead, client = {}, Client()
        back = leave(client)
        provider.instead = {path: reply}
        provider.configure(TIELINE_OIDC_TIMEOUT="0.4" if "0.4" in reason else "")
        assert_fails(lambda: client.get(back), reason)  # noqa: B023
        assert not is_signed_in(client)
        if path == DISCOVERY:
            assert_fails(lambda: Client().post(START), reason)
    assert "Single sign-on failed" in caplog.text
    assert "secret-token" not in caplog.text


def test_the_time_limit_is_for_all_of_a_page_s_requests(provider):
    back = leave(client := Client())
    provider.pause = 0.2  # The callback makes three requests.
    provider.configure(TIELINE_OIDC_TIMEOUT="0.5")
    assert_fails(lambda: client.get(back), "did not answer in 0.5 s")


def test_wrong_settings_are_named(provider):
    def start():
        return Client().post(START)

    for change, reason in (
        ({"issuer": "https://login.example.com/{tenantid}/v2.0"}, "for every tenant"),
        ({"authorization_endpoint": "javascript:void(0)"}, "cannot be read"),
    ):
        provider.instead = {DISCOVERY: provider.configuration() | change}
        assert_fails(start, reason)
    for change, reason in (
        ({"TIELINE_OIDC_CLIENT_ID": ""}, "TIELINE_OIDC_CLIENT_ID is not set"),
        ({"TIELINE_OIDC_URL": f"{provider.url}/other"}, "answered HTTP 404"),
        ({"TIELINE_OIDC_URL": "no-scheme"}, "could not be reached"),
    ):
        provider.configure(**change)
        assert_fails(start, reason)
    provider.configure()
    provider.shutdown()
    provider.server_close()
    assert_fails(start, "could not be reached")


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
