"""How Tieline shapes django-allauth."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.http import HttpRequest

from portal.accounts import links
from portal.accounts.models import User
from portal.notices import mail


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = {"name": "Tieline", "domain": settings.PUBLIC_URL}
        context = {"email": email, "current_site": site, **context}
        message = self.render_mail(template_prefix, email, context)
        mail.send_later([email], subject=message.subject, body=message.body)

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        if settings.PUBLIC_URL:
            context = context | {"password_reset_url": links.to_choose_password(user)}
        super().send_password_reset_mail(user, email, context)

    def set_password(self, user: User, password: str) -> None:
        """Hashing is slow, and saving the whole row could undo an administrator's change."""
        user.set_password(password)
        user.save(update_fields=["password"])

    def get_client_ip(self, request: HttpRequest) -> str:
        """The server has already taken this from a trusted proxy's header, if there is one."""
        return str(request.META["REMOTE_ADDR"])

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """allauth's own key includes the Host header, which has many spellings."""
        return str(credentials.get("email", credentials.get("username", ""))).lower()


class SocialAccountAdapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        """Single sign-on admits only users whom an administrator has added."""
        return False
