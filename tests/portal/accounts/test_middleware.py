import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value

from tests import cast
from tests.helpers.accounts import sign_in
from tests.helpers.clients import PASSWORD, Api, browser_for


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
