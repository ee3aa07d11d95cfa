"""Sign in through the tests' own OpenID Connect provider."""

import runpy

import httpx
import pytest
from allauth.socialaccount.providers import registry
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from django.test import Client
from django.urls import get_resolver

from portal.settings.environment import env
from tests.helpers.provider import running

START = "/accounts/oidc/sso/login/"
KNOWN = "viewer@example.com"
STRANGER = "You have no account here"


@pytest.fixture
def provider(users, settings, monkeypatch):
    """Its ``configure`` reads Tieline's settings anew, from changes to the environment."""

    def configure(**changes):
        given = {name: value for name, value in (started.environment() | changes).items() if value}
        monkeypatch.setattr(env, "ENVIRON", given)
        for name, value in runpy.run_path("portal/settings/accounts.py").items():
            if name.startswith(("OIDC_", "SOCIALACCOUNT_", "DEFAULT_FROM")):
                setattr(settings, name, value)

    # Some routes exist only if a provider is set when the URLs are first read, and they would then
    # stay for every later test. So the URLs are read before the settings change.
    assert get_resolver().url_patterns
    monkeypatch.setitem(registry.provider_map, "openid_connect", OpenIDConnectProvider)
    with running() as started:
        started.person, started.configure = {"email": KNOWN, "email_verified": True}, configure
        configure()
        yield started


def leave(client, start=START):
    """Go to the provider, and return the address to which it sends the browser back."""
    authorization = client.post(start)["Refresh"].removeprefix("0; url=")
    return httpx.get(authorization, trust_env=False).headers["Location"]


def use_sso(client=None, start=START):
    """Sign in through the provider. Return the client and the portal's answer."""
    client = client or Client()
    return client, client.get(leave(client, start))
