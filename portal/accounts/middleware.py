"""Hold a user to the way of signing in that an administrator requires of them."""

from collections.abc import Callable

from allauth.mfa.models import Authenticator
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import reverse

_TOTP_REQUIRED = "An administrator requires you to set up an authenticator app."


def require_totp(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Until a user who must have an authenticator sets one up, only the account pages open."""

    def middleware(request: HttpRequest) -> HttpResponse:
        user = request.user
        if (
            not request.path.startswith("/accounts/")
            and user.is_authenticated
            and user.requires_totp
            and not Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).exists()
        ):
            if request.path.startswith("/api/"):
                return JsonResponse({"detail": _TOTP_REQUIRED}, status=403)
            messages.warning(request, _TOTP_REQUIRED)
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware


def require_sso(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """A user who must use single sign-on can neither set a password nor change one."""

    def middleware(request: HttpRequest) -> HttpResponse:
        user = request.user
        if (
            user.is_authenticated
            and user.requires_sso
            and request.path in map(reverse, ("account_set_password", "account_change_password"))
        ):
            messages.warning(request, "You must use single sign-on, so you have no password here.")
            return redirect("account")
        return get_response(request)

    return middleware
