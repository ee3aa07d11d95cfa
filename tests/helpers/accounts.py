"""Signing in, inviting users and choosing passwords, as a person does in a browser."""

import io
import re
from types import SimpleNamespace

import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.core.management import call_command
from django.test import Client

from tests import cast
from tests.helpers.clients import PASSWORD, Api


def sign_in(email, password=PASSWORD):
    """Post the sign-in form from a new browser. Return the client and the answer."""
    client = Client()
    return client, client.post("/accounts/login/", {"login": email, "password": password})


def choose_password(mail, password):
    """Follow the link in a mail, and set this password."""
    client = Client()
    form = client.get(re.search(r"http://\S+", mail.body)[0], follow=True).request["PATH_INFO"]
    return client.post(form, {"password1": password, "password2": password})


NEW = {"email": "new@example.com", "role": "scheduler", "scs": ["ACME"]}
LINK = re.compile(r"http://testserver/accounts/password/reset/key/([\w-]+)/")


def add_user(*arguments):
    """Run the command, and return the password that it prints, if any."""
    printed = io.StringIO()
    call_command("add_user", *arguments, stdout=printed, stderr=io.StringIO())
    return printed.getvalue().partition("Password: ")[2].strip()


def works(link):
    """Whether a password can still be chosen through this link."""
    return choose_password(SimpleNamespace(body=link), PASSWORD).status_code == 302


SECRET = "A" * 32


def code_now():
    """Return the code that an authenticator app with ``SECRET`` shows at the tests' usual time."""
    return format_hotp_value(hotp_value(SECRET, int(cast.at("7").timestamp()) // 30))


def is_signed_in(client):
    return client.get("/account/").status_code == 200


def reset_mail(user, mailoutbox, **headers):
    """Ask for a password reset, and return the mail that it sends."""
    Client().post("/accounts/password/reset/", {"email": user.email}, headers=headers)
    cast.drain()
    return mailoutbox[-1]


def change(users, user, status=200, **values):
    """Change a user through the API, as the administrator."""
    return Api(users.admin).post(f"users/{user.pk}", values, status, "patch")


@pytest.fixture
def no_mail_server(settings, tmp_path):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.EMAIL_FILE_PATH = tmp_path
