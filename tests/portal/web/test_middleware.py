from tests.helpers.clients import browser_for


def test_pages_are_strict_and_private(users):
    response = browser_for(users.viewer).get("/tags/")
    assert "default-src 'self'" in response["Content-Security-Policy"]
    assert "unsafe" not in response["Content-Security-Policy"]
    assert response["Cache-Control"] == "private, no-store"
