"""The links that a user is sent. Their host never comes from a request, which could name any."""

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.urls import reverse

from portal.accounts.models import User


def to_choose_password(user: User) -> str:
    """A link that works once, and lapses after ``PASSWORD_RESET_TIMEOUT``."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return f"{settings.PUBLIC_URL}{reverse('account_reset_password_from_key', kwargs=key)}"


def to_sign_in() -> str:
    return f"{settings.PUBLIC_URL}{reverse('account_login')}"


def for_invitation(user: User) -> str:
    return to_sign_in() if user.requires_sso else to_choose_password(user)
