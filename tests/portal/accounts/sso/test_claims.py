import pytest

from tests.helpers.sso import KNOWN, STRANGER, use_sso

UNSAID, DENIED = "TIELINE_OIDC_TRUST_EMAIL", "is not verified"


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
