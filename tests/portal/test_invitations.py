"""Inviting users, with a mail server and without, and making the first one."""

import io
import logging
import re
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.test import Client

from portal.accounts import operations
from portal.accounts.models import User
from portal.audit.models import Entry
from tests import cast
from tests.conftest import PASSWORD, Api, browser_for
from tests.portal.test_accounts import choose_password, sign_in

NEW = {"email": "new@example.com", "role": "scheduler", "scs": ["ACME"]}
LINK = re.compile(r"http://testserver/accounts/password/reset/key/([\w-]+)/")


@pytest.fixture
def no_mail_server(settings, tmp_path):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.EMAIL_FILE_PATH = tmp_path


def add_user(*arguments):
    """The password that the command prints, if any."""
    call_command("add_user", *arguments, stdout=(printed := io.StringIO()), stderr=io.StringIO())
    return printed.getvalue().partition("Password: ")[2].strip()


def works(link):
    return choose_password(SimpleNamespace(body=link), PASSWORD).status_code == 302


def test_with_no_users_the_sign_in_page_gives_the_command(market):
    command = "tieline add_user you@example.com --role admin"
    operations.inbox_user("ACME")
    assert command in Client().get("/accounts/login/").text
    password = add_user(*command.split()[2:])
    assert command not in Client().get("/accounts/login/").text
    assert sign_in("you@example.com", password)[0].get("/manage/users/").status_code == 200


def test_with_no_mail_server_only_the_answer_holds_the_link(users, no_mail_server, caplog):
    caplog.set_level(logging.DEBUG)
    page = browser_for(users.admin)
    assert "no mail server" in page.get("/manage/users/invite/").text
    answer = page.post("/manage/users/invite/", NEW)
    link = LINK.search(answer.text)
    assert "nothing was sent" in answer.text
    assert answer["Cache-Control"] == "private, no-store"

    pk = User.objects.get(email=NEW["email"]).pk
    later = [f"/manage/users/{pk}/", "/manage/users/", "/manage/audit/", f"/api/v1/users/{pk}/"]
    elsewhere = [page.get(address).text for address in later]
    elsewhere += [session.get_decoded() for session in Session.objects.all()]
    assert works(link[0])
    assert link[1] not in str([elsewhere, list(Entry.objects.values()), caplog.text])
    assert "messages" not in answer.cookies
    assert works(LINK.search(page.post(f"/manage/users/{pk}/invite/").text)[0])


def test_a_link_that_meets_an_error_is_not_logged(users, no_mail_server, caplog, monkeypatch):
    link = LINK.search(Api(users.admin).post("users", NEW, 201)["invitation_link"])
    assert Client(enforce_csrf_checks=True).post(link[0]).status_code == 403
    monkeypatch.setattr("portal.accounts.keys.PasswordKeys.check_token", None)
    assert Client(raise_request_exception=False).get(link[0]).status_code == 500
    assert caplog.text.count("/password/reset/key/...") == 2
    assert link[1] not in caplog.text


def test_with_no_mail_server_the_api_gives_the_link(users, no_mail_server):
    api = Api(users.admin)
    added = api.post("users", NEW, 201)
    assert "no mail server" in added["warnings"][0]
    assert works(added["invitation_link"])
    assert works(api.post(f"users/{added['id']}/invite")["invitation_link"])


def test_with_a_mail_server_the_administrator_never_sees_the_link(users):
    page, api = browser_for(users.admin), Api(users.admin)
    assert "mail server" not in page.get("/manage/users/invite/").text
    for address in ("/manage/users/invite/", f"/manage/users/{users.viewer.pk}/invite/"):
        answer = page.post(address, NEW, follow=True).text
        assert "on its way" in answer
        assert not LINK.search(answer)
    added = api.post("users", NEW | {"email": "other@example.com"}, 201)
    assert (added["invitation_link"], added["warnings"]) == (None, [])
    assert api.post(f"users/{added['id']}/invite")["invitation_link"] is None


@pytest.mark.parametrize(("minutes", "status"), [(-1, 302), (1, 200)])
def test_an_invitation_lasts_three_days(users, mailoutbox, clock, minutes, status):
    Api(users.admin).post("users", NEW, 201)
    cast.drain()
    clock.shift(timedelta(days=3, minutes=minutes))
    assert choose_password(mailoutbox[0], PASSWORD).status_code == status


@pytest.mark.parametrize("page", ["reset/", "reset/done/", "reset/key/1-x/"])
def test_no_page_promises_a_mail_that_cannot_be_sent(users, page, request):
    promise = re.compile("send you an email|have sent you|link sent to you")
    assert promise.search(Client().get(f"/accounts/password/{page}").text)
    request.getfixturevalue("no_mail_server")
    text = Client().get(f"/accounts/password/{page}").text
    assert "Ask an administrator" in text
    assert not promise.search(text)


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


def test_a_script_may_give_the_sc_later_and_is_warned(users):
    added = Api(users.admin).post("users", NEW | {"scs": []}, 201)
    assert "has no SC" in added["warnings"][0]
    again = browser_for(users.admin).post(f"/manage/users/{added['id']}/invite/", follow=True)
    assert "would see nothing without an SC" in again.text

    warned = io.StringIO()
    call_command("add_user", "b@example.com", role="scheduler", stdout=io.StringIO(), stderr=warned)
    assert "has no SC" in warned.getvalue()


def test_a_user_who_may_not_sign_in_is_not_invited(users, mailoutbox):
    api = Api(users.admin)
    added = api.post("users", NEW | {"is_active": False}, 201)
    assert "no invitation" in added["warnings"][0]
    api.post(f"users/{added['id']}/invite", status=400)
    again = browser_for(users.admin).post(f"/manage/users/{added['id']}/invite/", follow=True)
    assert "may not sign in" in again.text
    cast.drain()
    assert mailoutbox == []


def test_the_command_replaces_a_password_only_when_asked(users):
    page = browser_for(users.admin)
    assert add_user("admin@example.com", "--role=admin") == ""
    password = add_user("admin@example.com", "--role=admin", "--new-password")
    assert page.get("/account/").status_code == 302
    statuses = [
        sign_in("admin@example.com", tried)[1].status_code for tried in (PASSWORD, password)
    ]
    assert statuses == [200, 302]


def test_roles_are_shown_by_their_labels(users):
    admin, rep = browser_for(users.admin), browser_for(users.rep)
    addresses = ["/manage/users/", "/manage/users/invite/", f"/manage/users/{users.rep.pk}/"]
    for answer in [*map(admin.get, addresses), rep.get("/account/")]:
        shown = re.sub("<[^>]*>", "", answer.text)
        assert "Client representative" in shown
        assert not re.search("client_rep|totp|is_active", shown)
