"""How Tieline shapes django-allauth."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.http import HttpRequest

from portal.notices import mail


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        message = self.render_mail(template_prefix, email, {"email": email, **context})
        mail.send_later([email], subject=message.subject, body=message.body)

    def get_client_ip(self, request: HttpRequest) -> str:
        """The server has already taken this from a trusted proxy's header, if there is one."""
        return str(request.META["REMOTE_ADDR"])


class SocialAccountAdapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        """Single sign-on admits only users whom an administrator has added."""
        return False
