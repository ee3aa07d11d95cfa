"""Pages, the API, and what protects them."""

from typing import Any
from urllib.parse import urlsplit

from csp.constants import NONE, SELF
from django.http.request import split_domain_port

from portal import home
from portal.settings import network, reading
from portal.settings.accounts import ACCOUNT_MIDDLEWARE
from portal.settings.environment import ASSETS, PUBLIC_URL

WEB_THREADS = 16
# The seconds for which `serve` goes on with the requests in hand, once it is asked to stop.
STOP_WAIT = reading.seconds("TIELINE_STOP_WAIT", 50)
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
MIDDLEWARE = [
    "portal.web.proxies.BehindProxy",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.web.middleware.log_requests",
    "portal.web.middleware.private_responses",
    "csp.middleware.CSPMiddleware",
    "portal.web.middleware.LimitWaits",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "portal.web.oversize.RefuseLargeForms",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    *ACCOUNT_MIDDLEWARE,
    "portal.effects.web.ShowEffects",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["portal.web.filters"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.web.navigation.context",
            ],
        },
    }
]
FORM_RENDERER = "portal.web.forms.Renderer"
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True  # So that no installation needs a collectstatic step.
DATA_UPLOAD_MAX_NUMBER_FILES = 100
DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * 1024**2  # For a form or an API body, apart from its files.

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.api.auth.BearerToken",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PAGINATION_CLASS": "portal.api.plumbing.Pages",
    "DEFAULT_PARSER_CLASSES": ["portal.api.plumbing.ExactJsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "portal.api.schema.Schema",
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.plumbing.RateLimit"],
    "DEFAULT_THROTTLE_RATES": {"user": f"{reading.count('TIELINE_API_RATE', 1200)}/minute"},
    "EXCEPTION_HANDLER": "portal.api.plumbing.handle_exception",
    "NUM_PROXIES": 0,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Tieline",
    "DESCRIPTION": "Send `Authorization: Bearer TOKEN`. Decimals are text, so that they stay "
    "exact. Another SC's object is a 404, a missing right a 403, and a refusal a 400. A write "
    "that waits too long for another is a 503, and stores nothing. A write that reaches settled "
    "days lists them in `settled_days`, beside its usual answer, and gives their first and last "
    "in the header `Tieline-Settled-Days`.",
    "VERSION": "1",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],  # The default hook would name each set of choices.
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"docExpansion": "none", "validatorUrl": None},
}

TIME_ZONE = "America/Los_Angeles"
USE_I18N = False
USE_TZ = True

# Security

DEBUG = False
SECRET_KEY = reading.text("TIELINE_SECRET_KEY") or home.secret_key()
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
PUBLIC_ORIGIN = network.public_origin(PUBLIC_URL) if PUBLIC_URL else ""
if PUBLIC_ORIGIN:
    _domain, _ = split_domain_port(urlsplit(PUBLIC_ORIGIN).netloc)
    ALLOWED_HOSTS.append(_domain)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_ORIGIN]

BEHIND_TLS = PUBLIC_ORIGIN.startswith("https://")
TRUSTED_PROXY = reading.text("TIELINE_PROXY").strip() or "127.0.0.1"
PROXY_NETWORKS = network.proxy_networks(TRUSTED_PROXY)
CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = SECURE_SSL_REDIRECT = BEHIND_TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = BEHIND_TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if BEHIND_TLS else 0
SECURE_REDIRECT_EXEMPT = [r"^(health|ready)z$"]
CONTENT_SECURITY_POLICY: dict[str, Any] = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "img-src": [SELF, "data:"],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
        "object-src": [NONE],
    }
}
