"""How Tieline shapes django-allauth."""

import re
import time
from typing import Any, NoReturn

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.providers.base import AuthProcess
from django.conf import settings
from django.http import HttpRequest
from django.shortcuts import render
from django.urls import reverse

from portal.accounts import links
from portal.accounts.models import User
from portal.accounts.sso import claims
from portal.accounts.sso.provider import LimitedSession
from portal.notices import mail

_RECENT_SECONDS = 300  # A single sign-on within this time counts as proof of who the user is.


class AccountAdapter(DefaultAccountAdapter):
    """Nobody signs up, mail goes through jobs, and single sign-on can replace a password."""

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = {"name": "Tieline", "domain": settings.PUBLIC_URL}
        context = {"email": email, "current_site": site, **context}
        message = self.render_mail(template_prefix, email, context)
        mail.send_later([email], subject=message.subject, body=message.body)

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        if user.requires_sso:
            self.send_mail("account/email/use_sso", email, {"sign_in_url": links.to_sign_in()})
            return
        if settings.PUBLIC_URL:
            context = context | {"password_reset_url": links.to_choose_password(user)}
        super().send_password_reset_mail(user, email, context)

    def set_password(self, user: User, password: str) -> None:
        """Save only the password. Hashing is slow, and a whole row could undo another change."""
        user.set_password(password)
        user.save(update_fields=["password"])

    def get_reauthentication_methods(self, user: User) -> list[dict[str, Any]]:
        """How to prove who you are before changing an authenticator. The first is offered first."""
        methods: list[dict[str, Any]] = super().get_reauthentication_methods(user)
        if not mail.has_server():
            methods = [method for method in methods if method["id"] != "reauthenticate_by_code"]
        if settings.OIDC_URL:
            url = reverse("openid_connect_login", args=["sso"])
            methods.append({"id": "sso", "description": "Use single sign-on", "url": url})
        return methods

    def is_reauthentication_required(self, **kwargs: Any) -> bool:
        """Coming from the provider a moment ago is proof, for a user who may have no password."""
        is_fresh = any(
            record["method"] == "socialaccount" and time.time() - record["at"] < _RECENT_SECONDS
            for record in get_authentication_records(self.request, self.request.user)
        )
        return not is_fresh and super().is_reauthentication_required(**kwargs)

    def get_client_ip(self, request: HttpRequest) -> str:
        """The server has already taken this from a trusted proxy's header, if there is one."""
        return str(request.META["REMOTE_ADDR"])

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """allauth's own key includes the Host header, which has many spellings."""
        return str(credentials.get("email", credentials.get("username", ""))).lower()


class SocialAccountAdapter(DefaultSocialAccountAdapter):
    """Single sign-on, which matches the provider's e-mail address to an existing user."""

    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        """Single sign-on admits only users whom an administrator has added."""
        return False

    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        """The address alone says who it is. Nobody can tie another identity to their account."""
        sources = list(sociallogin.account.extra_data.values())
        try:
            email = claims.address(sources, is_trusted=settings.OIDC_TRUST_EMAIL)
        except claims.NoAddressError as error:
            _stop(request, "Your address is not confirmed", str(error))
        user = User.objects.filter(email=email, is_person=True).first()
        if user is None:
            reason = f"The provider knows you as {email}. Ask an administrator for an invitation."
            _stop(request, "You have no account here", reason)
        sociallogin.user = user
        sociallogin.state["process"] = AuthProcess.LOGIN

    def on_authentication_error(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        if code := request.GET.get("error"):
            # Anyone can write this address, so the page repeats nothing but a plain code.
            code = code if re.fullmatch("[a-z_]{1,40}", code) else "an error"
            reason = f"It was cancelled, or the provider refused it. The provider sent {code}."
        else:
            reason = "It took too long, was used already, or began in another browser."
        _stop(request, "That sign-in did not finish", reason)

    def get_requests_session(self) -> LimitedSession:
        """One page's requests to the provider share a deadline."""
        deadline = time.monotonic() + settings.OIDC_TIMEOUT
        # The first call in a request sets the deadline, and later calls find it there.
        return LimitedSession(self.request.__dict__.setdefault("provider_deadline", deadline))


def _stop(request: HttpRequest, title: str, reason: str) -> NoReturn:
    context = {"title": title, "reason": reason}
    raise ImmediateHttpResponse(render(request, "account/sso_stopped.html", context))
