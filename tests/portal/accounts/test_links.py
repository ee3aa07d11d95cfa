"""Invitation links, with a mail server and without."""

import logging
import re
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.test import Client

from portal.accounts.models import User
from portal.audit.models import Entry
from tests import cast
from tests.helpers.accounts import LINK, NEW, choose_password, works
from tests.helpers.clients import PASSWORD, Api, browser_for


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


def test_a_user_who_may_not_sign_in_is_not_invited(users, mailoutbox):
    api = Api(users.admin)
    added = api.post("users", NEW | {"is_active": False}, 201)
    assert "no invitation" in added["warnings"][0]
    api.post(f"users/{added['id']}/invite", status=400)
    again = browser_for(users.admin).post(f"/manage/users/{added['id']}/invite/", follow=True)
    assert "may not sign in" in again.text
    cast.drain()
    assert mailoutbox == []
