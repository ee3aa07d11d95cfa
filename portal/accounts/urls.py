"""The parts of allauth that Tieline uses. Nobody signs up, or changes their own address."""

from allauth.account import urls as account
from allauth.socialaccount import urls as social
from django.conf import settings
from django.urls import include, path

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
]
if settings.OIDC_URL:
    urlpatterns += [
        path("", include("allauth.socialaccount.providers.openid_connect.urls")),
        path("sso/", include([p for p in social.urlpatterns if p.name != "socialaccount_signup"])),
    ]
