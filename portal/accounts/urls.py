"""Signing in, mostly with allauth. Nobody signs up, or changes their own address."""

from allauth.account import urls as account
from allauth.socialaccount import views as social
from django.conf import settings
from django.urls import include, path
from django.views.generic import RedirectView

from portal.accounts import views
from portal.accounts.sso import views as sso

_WANTED = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_reauthenticate",
    "account_request_reauthentication_code",
    "account_confirm_reauthentication_code",
    "account_change_password",
    "account_set_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}

urlpatterns = [
    *(pattern for pattern in account.urlpatterns if pattern.name in _WANTED),
    path("2fa/", include("allauth.mfa.urls")),
    path("oidc/<provider_id>/login/", sso.start, name="openid_connect_login"),
    path("oidc/<provider_id>/login/callback/", sso.callback, name="openid_connect_callback"),
    path("require-sso/", views.require_sso, name="require_sso"),
    path("allow-passwords/", views.allow_passwords, name="allow_passwords"),
]
if settings.OIDC_URL:
    urlpatterns += [
        # These add the routes for signing out. Ours for signing in come first, and so win.
        path("", include("allauth.socialaccount.providers.openid_connect.urls")),
        path("sso/login/cancelled/", social.login_cancelled, name="socialaccount_login_cancelled"),
        path("sso/login/error/", social.login_error, name="socialaccount_login_error"),
        # A user is known by their address alone, so there are no identities to manage.
        path(
            "sso/", RedirectView.as_view(pattern_name="account"), name="socialaccount_connections"
        ),
    ]
