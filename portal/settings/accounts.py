"""Signing in, and mail."""

from urllib.parse import urlsplit

from portal.settings import reading
from portal.settings.environment import HOME, PUBLIC_URL, env

ACCOUNT_APPS: list[str] = []
ACCOUNT_MIDDLEWARE = [
    "allauth.account.middleware.AccountMiddleware",
    "portal.accounts.middleware.require_sso",
    "portal.accounts.middleware.require_totp",
]

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "portal.accounts.adapters.AccountAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"  # Administrators enter every address.
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Tieline] "
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "portal.accounts.keys.PasswordKeys"
ACCOUNT_SESSION_REMEMBER = True
SESSION_COOKIE_AGE = 14 * 3600  # A long shift.
MFA_TOTP_ISSUER = "Tieline"
MFA_TOTP_TOLERANCE = 1

OIDC_URL = env.str("TIELINE_OIDC_URL", "").strip()
OIDC_TRUST_EMAIL = env.bool("TIELINE_OIDC_TRUST_EMAIL", False)
# The seconds for which one page may wait for the provider, over all of its requests.
OIDC_TIMEOUT = reading.seconds("TIELINE_OIDC_TIMEOUT", 10)
# `serve` fills in a blank PUBLIC_URL, but a browser must come back to the name that it left from.
OIDC_RETURN_ORIGIN = PUBLIC_URL
SOCIALACCOUNT_ADAPTER = "portal.accounts.adapters.SocialAccountAdapter"
if OIDC_URL:
    ACCOUNT_APPS.append("allauth.socialaccount.providers.openid_connect")
    _issuer = urlsplit(OIDC_URL)
    _path = _issuer.path.rstrip("/")
    if "/.well-known/" not in _path:
        _path += "/.well-known/openid-configuration"
    _provider = {
        "provider_id": "sso",
        "name": "single sign-on",
        "client_id": env.str("TIELINE_OIDC_CLIENT_ID", ""),
        "secret": reading.text("TIELINE_OIDC_SECRET"),
        "settings": {
            "server_url": _issuer._replace(path=_path).geturl(),
            "oauth_pkce_enabled": True,
        },
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_provider]}}

# Mail

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = HOME / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("TIELINE_FROM_EMAIL", "tieline@localhost")
if env.str("EMAIL_URL", ""):
    vars().update(env.email_url("EMAIL_URL"))
