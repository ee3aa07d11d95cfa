"""Signing in, mostly with allauth. Nobody signs up, or changes their own address."""

from allauth.account import urls as account
from django.urls import include, path

from portal.accounts import views
from portal.accounts.sso import views as sso

_WANTED = {
    *("account_login", "account_logout", "account_inactive", "account_reauthenticate"),
    *("account_request_reauthentication_code", "account_confirm_reauthentication_code"),
    *("account_change_password", "account_set_password"),
    *("account_reset_password", "account_reset_password_done"),
    *("account_reset_password_from_key", "account_reset_password_from_key_done"),
}

urlpatterns = [
    *(pattern for pattern in account.urlpatterns if pattern.name in _WANTED),
    path("2fa/", include("allauth.mfa.urls")),
    path("oidc/<provider_id>/login/", sso.start, name="openid_connect_login"),
    path("oidc/<provider_id>/login/callback/", sso.callback, name="openid_connect_callback"),
    path("require-sso/", views.require_sso, name="require_sso"),
    path("allow-passwords/", views.allow_passwords, name="allow_passwords"),
]
