from tests.helpers.clients import Api


def test_the_api_names_its_rate_limit(users, monkeypatch):
    monkeypatch.setattr("portal.api.plumbing.RateLimit.THROTTLE_RATES", {"user": "2/minute"})
    api = Api(users.viewer)
    api.get("me")
    api.get("me")
    assert "limit of 2 requests a minute" in api.get("me", 429)["detail"]
