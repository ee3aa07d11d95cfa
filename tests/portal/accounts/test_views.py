import re

import pytest
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client

from portal.accounts import operations
from portal.accounts.models import User
from tests import cast
from tests.helpers.accounts import NEW, add_user, choose_password, sign_in
from tests.helpers.clients import Api, browser_for


def test_an_invitation_works_once(users, mailoutbox):
    Api(users.admin).post(
        "users", {"email": "New@Example.com", "role": "viewer", "scs": ["ACME", "BOLT"]}, 201
    )
    cast.drain()
    assert choose_password(mailoutbox[0], "short").status_code == 200
    assert choose_password(mailoutbox[0], "a first good password").status_code == 302
    assert choose_password(mailoutbox[0], "a second good password").status_code == 200
    client, _ = sign_in("new@example.com", "a first good password")
    assert [sc["code"] for sc in client.get("/api/v1/scs/").json()["results"]] == ["ACME", "BOLT"]


def test_an_administrator_can_remove_a_lost_authenticator(users):
    TOTP.activate(users.viewer, "A" * 32)
    Api(users.admin).post(f"users/{users.viewer.pk}/reset-totp")
    assert sign_in("viewer@example.com")[0].get("/tags/").status_code == 200


def test_with_no_users_the_sign_in_page_gives_the_command(market):
    command = "tieline add_user you@example.com --role admin"
    operations.inbox_user("ACME")
    assert command in Client().get("/accounts/login/").text
    password = add_user(*command.split()[2:])
    assert command not in Client().get("/accounts/login/").text
    assert sign_in("you@example.com", password)[0].get("/manage/users/").status_code == 200


@pytest.mark.parametrize(
    ("role", "refusal"),
    [
        ("scheduler", "A scheduler sees nothing without an SC"),
        ("viewer", "A viewer sees nothing without an SC"),
        ("client_rep", "A client representative sees nothing without an SC"),
        ("dispatcher", ""),
        ("admin", ""),
    ],
)
def test_the_page_invites_nobody_who_would_see_nothing(users, role, refusal):
    answer = browser_for(users.admin).post("/manage/users/invite/", NEW | {"role": role, "scs": []})
    assert refusal in answer.text
    assert User.objects.filter(email=NEW["email"]).exists() == (not refusal)


def test_roles_are_shown_by_their_labels(users):
    admin, rep = browser_for(users.admin), browser_for(users.rep)
    addresses = ["/manage/users/", "/manage/users/invite/", f"/manage/users/{users.rep.pk}/"]
    for answer in [*map(admin.get, addresses), rep.get("/account/")]:
        shown = re.sub("<[^>]*>", "", answer.text)
        assert "Client representative" in shown
        assert not re.search("client_rep|totp|is_active", shown)
