import time

import pytest
from django.test import Client

from tests.helpers.accounts import is_signed_in
from tests.helpers.provider import DISCOVERY, HANGING_UP, SILENT, TRICKLING
from tests.helpers.sso import START, leave, use_sso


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
