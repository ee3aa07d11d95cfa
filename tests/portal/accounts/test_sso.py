"""Requiring single sign-on closes every route that a password opens."""

import pytest
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client

from portal.accounts import links
from portal.accounts.models import User
from tests.helpers.accounts import (
    LINK,
    NEW,
    SECRET,
    add_user,
    change,
    choose_password,
    code_now,
    is_signed_in,
    reset_mail,
    sign_in,
    works,
)
from tests.helpers.clients import PASSWORD, Api, browser_for
from tests.helpers.sso import use_sso

OTHER = "another long password"
with_provider = pytest.mark.usefixtures("provider")


def of_one_on_the_page(users):
    form = {"role": "viewer", "scs": ["ACME"], "is_active": "on", "requires_sso": "on"}
    browser_for(users.admin).post(f"/manage/users/{users.viewer.pk}/", form)


def of_one_in_the_api(users):
    change(users, users.viewer, requires_sso=True)


def of_all_on_the_page(users):
    browser_for(users.admin).post("/accounts/require-sso/")


def of_all_in_the_api(users):
    assert Api(users.admin).post("users/require-sso", {"requires_sso": True}) == {
        "requires_sso": True
    }


@with_provider
@pytest.mark.parametrize(
    "require", [of_one_on_the_page, of_one_in_the_api, of_all_on_the_page, of_all_in_the_api]
)
def test_every_password_route_closes(users, mailoutbox, require):
    old_session, script = sign_in("viewer@example.com")[0], Api(users.viewer)
    old_link = reset_mail(users.viewer, mailoutbox)
    opened = Client()
    opened_form = opened.get(LINK.search(old_link.body)[0]).url
    require(users)

    assert not is_signed_in(old_session)
    assert not is_signed_in(sign_in("viewer@example.com")[0])
    assert "no longer works" in choose_password(old_link, OTHER).text
    form = {"oldpassword": PASSWORD, "password1": OTHER, "password2": OTHER}
    assert "no longer works" in opened.post(opened_form, form).text
    assert not works(links.to_choose_password(User.objects.get(pk=users.viewer.pk)))

    Api(users.admin).post(f"users/{users.viewer.pk}/invite")
    reset_mail(users.viewer, mailoutbox)
    for mail in mailoutbox[-2:]:
        assert "single sign-on:" in mail.body
        assert not LINK.search(mail.body)

    client = use_sso()[0]
    assert "Change password" not in client.get("/account/").text
    for page in ("set", "change"):
        assert client.post(f"/accounts/password/{page}/", form).url == "/account/"
    assert User.objects.get(pk=users.viewer.pk).password == users.viewer.password
    assert script.get("me")["requires_sso"]


@with_provider
def test_a_password_sign_in_that_awaits_its_code_ends(users):
    TOTP.activate(users.viewer, SECRET)
    client, asked = sign_in("viewer@example.com")
    of_one_in_the_api(users)
    client.post(asked.url, {"code": code_now()})
    assert not is_signed_in(client)


@with_provider
def test_everyone_includes_later_users_until_it_is_lifted(users, mailoutbox, request):
    old_link, api = reset_mail(users.viewer, mailoutbox), Api(users.admin)
    of_all_in_the_api(users)
    page = browser_for(User.objects.get(pk=users.admin.pk))
    assert page.get("/manage/users/invite/").context["form"]["requires_sso"].value()
    assert add_user("later@example.com", "--role=admin") == ""
    request.getfixturevalue("no_mail_server")
    assert api.post("users", NEW, 201)["invitation_link"] == "http://testserver/accounts/login/"
    assert not User.objects.filter(requires_sso=False).exists()

    assert "Allow passwords again" in page.get("/manage/users/").text
    page.post("/accounts/allow-passwords/")
    assert api.get("users/require-sso") == {"requires_sso": False}
    assert not works(old_link.body)
    assert is_signed_in(sign_in("viewer@example.com")[0])


@with_provider
@pytest.mark.parametrize("email", ["admin@example.com", "rescuer@example.com"])
def test_the_command_line_is_the_way_back_in(users, settings, email):
    of_all_on_the_page(users)
    settings.OIDC_URL = ""
    assert not is_signed_in(sign_in("admin@example.com")[0])
    password = add_user(email, "--role=admin", "--new-password")
    assert sign_in(email, password)[0].get("/manage/users/").status_code == 200
    assert not is_signed_in(sign_in("viewer@example.com")[0])


def test_it_cannot_be_required_with_no_provider(users):
    api, page = Api(users.admin), browser_for(users.admin)
    api.post("users/require-sso", {"requires_sso": True}, 400)
    api.post("users", NEW | {"requires_sso": True}, 400)
    change(users, users.viewer, 400, requires_sso=True)
    assert "TIELINE_OIDC_URL is not set" in page.post("/accounts/require-sso/", follow=True).text
    assert "single sign-on" not in page.get(f"/manage/users/{users.viewer.pk}/").text
    assert not User.objects.filter(requires_sso=True).exists()


@with_provider
def test_only_an_administrator_decides(users):
    for address in ("/accounts/require-sso/", "/accounts/allow-passwords/"):
        assert browser_for(users.rep).post(address).status_code == 403
    Api(users.rep).post("users/require-sso", {"requires_sso": True}, 403)
