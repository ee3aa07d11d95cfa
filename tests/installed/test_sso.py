"""Single sign-on in a real browser, against small OpenID Connect providers on loopback."""

import pytest
from playwright.sync_api import expect

from tests.helpers.provider import running
from tests.installed.conftest import clocked

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def provider():
    with running() as started:
        yield started


@pytest.fixture(scope="module")
def url(provider):
    settings = provider.environment() | {"TIELINE_OIDC_URL": f"{provider.url}/"}
    with clocked(**settings) as site:
        site.add_user("known@example.com", "dispatcher")
        yield site.serve()


def use_sso(page):
    page.get_by_role("button", name="Use single sign-on").click()
    return page.get_by_role("heading", level=1)


def test_it_admits_only_known_users_with_a_verified_address(provider, url, visit):
    for email, is_verified, heading in (
        ("stranger@example.com", True, "You have no account here"),
        ("known@example.com", False, "Your address is not confirmed"),
        ("known@example.com", True, "Reviews"),
    ):
        provider.person = {"email": email, "email_verified": is_verified}
        page = visit(url, email, None)
        expect(use_sso(page)).to_have_text(heading)
        page.close()


def test_the_provider_may_authorise_on_a_second_origin_and_a_third(provider, url, visit):
    with running() as second, running() as third:
        provider.person = {"email": "known@example.com", "email_verified": True}
        provider.authorises_at, second.passes_on_to = second.url, third.url
        page = visit(url, "known@example.com", None)
        policy = page.goto("/tags/").headers["content-security-policy"]
        expect(use_sso(page)).to_have_text("Tags")
        provider.authorises_at = provider.url
    assert "form-action 'self';" in f"{policy};"
    assert third.asked["client_id"] == "id"


def test_the_released_routes_beside_sign_in_still_answer(provider, url, visit):
    provider.person = {"email": "known@example.com", "email_verified": True}
    page = visit(url, "known@example.com", None)
    expect(use_sso(page)).to_have_text("Reviews")
    assert page.request.get("/accounts/sso/").url.endswith("/account/")
    assert page.request.get("/accounts/sso/login/cancelled/").ok
    assert page.request.post("/accounts/oidc/sso/logout/backchannel/").status == 400
