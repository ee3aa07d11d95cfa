"""Settings, all from the environment. docs/running.md lists the variables."""

import hashlib
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from csp.constants import NONE, SELF

from portal import home

HOME = home.create()
DEMO = home.is_demo()

env = environ.Env()
if DEMO:
    env.ENVIRON = {}  # A demo must not reach a real database, broker or mail server.

_PACKAGE = Path(__file__).resolve().parent
_ASSETS = _PACKAGE / "bundled" if (_PACKAGE / "bundled").exists() else _PACKAGE.parent

# Applications

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "csp",
    "django_filters",
    "django_htmx",
    "portal",
    "portal.accounts",
    "portal.audit",
    "portal.jobs",
    "portal.masterfile",
    "portal.revisions",
    "tagging",
    "settlements",
]

# The portal knows the packages above it by name only. File kinds are listed in loading order.
TIELINE_FILE_KINDS = [
    "portal.masterfile.loaders.SCS",
    "portal.masterfile.loaders.INTERTIES",
    "portal.masterfile.loaders.DEDICATED_RIGHTS",
    "portal.masterfile.loaders.RESOURCES",
    "portal.masterfile.loaders.CRNS",
    "portal.masterfile.loaders.CISOSYS_POINTS",
    "portal.masterfile.loaders.ALTERNATES",
    "tagging.loaders.awards.AWARDS",
    "tagging.loaders.tags.TAGS",
    "settlements.loaders.prices.PRICES",
    "settlements.loaders.demand.DEMAND",
]
TIELINE_DEMO_BUILDER = "settlements.demo.build.build"

# Web

ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "portal.web.middleware.private_responses",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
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
STATICFILES_DIRS = [_ASSETS / "static"]
WHITENOISE_USE_FINDERS = True  # So that no installation needs a collectstatic step.

TIME_ZONE = "America/Los_Angeles"
USE_I18N = False
USE_TZ = True

# Security

DEBUG = False
SECRET_KEY = env.str("TIELINE_SECRET_KEY", "") or home.secret_key()
PUBLIC_URL = env.str("TIELINE_URL", "").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
if PUBLIC_URL:
    ALLOWED_HOSTS.append(urlsplit(PUBLIC_URL).hostname)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]

BEHIND_TLS = PUBLIC_URL.startswith("https://")
TRUSTED_PROXY = env.str("TIELINE_PROXY", "127.0.0.1")
CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = SECURE_SSL_REDIRECT = BEHIND_TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = BEHIND_TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if BEHIND_TLS else 0
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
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

# Accounts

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

# Database

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3"}
_database["NAME"] = str(HOME / "tieline.sqlite3")
if env.str("DATABASE_URL", ""):
    _database = env.db("DATABASE_URL")
if _database["ENGINE"].endswith("sqlite3"):
    _database["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL",
        "timeout": 120,
        "transaction_mode": "IMMEDIATE",
    }
DATABASES = {"default": _database}

# Jobs

REDIS_URL = env.str("REDIS_URL", "")
# Installations that share a Redis must not take each other's messages.
_installation = "tieline-" + hashlib.sha256(_database["NAME"].encode()).hexdigest()[:12]
if REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.redis.RedisCache",
            "LOCATION": REDIS_URL,
            "KEY_PREFIX": _installation,
        }
    }

CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_BROKER_TRANSPORT_OPTIONS = {} if REDIS_URL else {"polling_interval": 0.05}
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_DEFAULT_QUEUE = _installation
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "UTC"
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
# Each task asks the database what is due. A Pacific crontab would skip the repeated autumn hour
# and forget what was missed during downtime.
CELERY_BEAT_SCHEDULE = {
    "sweep": {"task": "portal.jobs.tasks.sweep", "schedule": 15, "options": {"expires": 15}},
    "nightly": {"task": "settlements.tasks.nightly", "schedule": 60, "options": {"expires": 60}},
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": env.str("TIELINE_LOG_LEVEL", "WARNING")},
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
