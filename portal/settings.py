"""Settings, all from the environment. docs/running.md lists the variables."""

import hashlib
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from csp.constants import NONE, SELF
from kombu import Queue

from portal import home
from portal.jobs.lanes import Lane

HOME = home.create()
UPLOADS = HOME / "uploads"
INBOX = HOME / "inbox"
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
    "allauth.mfa",
    "allauth.socialaccount",
    "csp",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "portal",
    "portal.accounts",
    "portal.audit",
    "portal.feeds",
    "portal.imports",
    "portal.jobs",
    "portal.masterfile",
    "portal.notices",
    "portal.registrations",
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
    "portal.registrations.loaders.RESOURCES",
    "portal.registrations.loaders.CRNS",
    "portal.registrations.loaders.CISOSYS_POINTS",
    "portal.registrations.loaders.ALTERNATES",
    "tagging.loaders.awards.AWARDS",
    "tagging.loaders.ads.ADS_BATCHES",
    "tagging.loaders.tags.TAGS",
    "tagging.loaders.tag_changes.TAG_CHANGES",
    "settlements.loaders.prices.PRICES",
    "settlements.loaders.prices.HOURLY_PRICES",
    "settlements.loaders.demand.DEMAND",
    "settlements.loaders.bills.BILLS",
    "portal.masterfile.limits.loaders.HOURLY_LIMITS",
]
TIELINE_FINDERS = [
    "tagging.search.market_ids.MARKET_IDS",
    "tagging.search.tags.TAGS",
    "portal.masterfile.search.CRNS",
    "portal.registrations.search.REQUESTS",
]
TIELINE_WATCHERS = ["portal.imports.inbox.watcher.Inbox", "settlements.watching.Warner"]
if DEMO:
    TIELINE_WATCHERS.append("settlements.demo.feed.DemoFeed")
TIELINE_ESTIMATOR = "settlements.queries.risk.estimator"
TIELINE_SETTLED_DAYS = "settlements.queries.effects.SettledDays"
TIELINE_DEMO_BUILDER = "settlements.demo.build.build"

# Web

WEB_THREADS = 16
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.web.middleware.log_requests",
    "portal.web.middleware.private_responses",
    "csp.middleware.CSPMiddleware",
    "portal.web.middleware.LimitWaits",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.accounts.middleware.require_totp",
    "portal.effects.web.ShowEffects",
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
DATA_UPLOAD_MAX_NUMBER_FILES = 1

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "portal.api.auth.BearerToken",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PAGINATION_CLASS": "portal.api.plumbing.Pages",
    "DEFAULT_PARSER_CLASSES": ["portal.api.plumbing.Json"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "portal.api.schema.Schema",
    "DEFAULT_THROTTLE_CLASSES": ["portal.api.plumbing.RateLimit"],
    "DEFAULT_THROTTLE_RATES": {"user": f"{env.int('TIELINE_API_RATE', 1200)}/minute"},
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
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[Tieline] "
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_SESSION_REMEMBER = True
SESSION_COOKIE_AGE = 14 * 3600  # A long shift.
MFA_TOTP_ISSUER = "Tieline"
MFA_TOTP_TOLERANCE = 1

OIDC_URL = env.str("TIELINE_OIDC_URL", "")
SOCIALACCOUNT_ADAPTER = "portal.accounts.adapters.SocialAccountAdapter"
if OIDC_URL:
    INSTALLED_APPS.append("allauth.socialaccount.providers.openid_connect")
    SOCIALACCOUNT_EMAIL_AUTHENTICATION = True  # By an address that the provider has verified.
    _provider = {
        "provider_id": "sso",
        "name": "single sign-on",
        "client_id": env.str("TIELINE_OIDC_CLIENT_ID"),
        "secret": env.str("TIELINE_OIDC_SECRET"),
        "settings": {"server_url": OIDC_URL, "oauth_pkce_enabled": True},
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_provider]}}
    # The sign-in form redirects there.
    _origin = "://".join(urlsplit(OIDC_URL)[:2])
    CONTENT_SECURITY_POLICY["DIRECTIVES"]["form-action"].append(_origin)

# Mail

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = HOME / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("TIELINE_FROM_EMAIL", "tieline@localhost")
if env.str("EMAIL_URL", ""):
    vars().update(env.email_url("EMAIL_URL"))

# Prices

OASIS_URL = env.str("TIELINE_OASIS_URL", "")
OASIS_NIGHTLY = env.bool("TIELINE_OASIS_NIGHTLY", False)
OASIS_PAUSE = env.float("TIELINE_OASIS_PAUSE", 6)

# Database

# The seconds for which a write may wait for another: in a request, and in a job or a command.
REQUEST_WAIT = env.float("TIELINE_REQUEST_WAIT", 10)
BACKGROUND_WAIT = env.float("TIELINE_BACKGROUND_WAIT", 300)

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3"}
_database["NAME"] = str(HOME / "tieline.sqlite3")
if env.str("DATABASE_URL", ""):
    _database = env.db("DATABASE_URL")
if _database["ENGINE"].endswith("sqlite3"):
    _database["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL",
        "timeout": BACKGROUND_WAIT,
        "transaction_mode": "IMMEDIATE",
    }
DATABASES = {"default": _database | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}

# Jobs

REDIS_URL = env.str("REDIS_URL", "")
# Installations that share a Redis must not take each other's messages.
_installation = "tieline-" + hashlib.sha256(_database["NAME"].encode()).hexdigest()[:12]
if REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "portal.cache.ForgivingRedisCache",
            "LOCATION": REDIS_URL,
            "KEY_PREFIX": _installation,
        }
    }

# How long a job's message may go unanswered before it is sent again. A lease is four times this.
JOB_PATIENCE = timedelta(seconds=env.float("TIELINE_JOB_PATIENCE", 15))

# The seconds for which a file in the inbox must stay unchanged before it is read.
INBOX_QUIET = env.float("TIELINE_INBOX_QUIET", 1.5)

CELERY_BROKER_URL = REDIS_URL or "memory://localhost"
CELERY_BROKER_TRANSPORT_OPTIONS = {} if REDIS_URL else {"polling_interval": 0.02}
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_DEFAULT_QUEUE = _installation
# A separate worker takes from all the queues in turn, and `serve` has a worker for each.
QUEUES = {lane: lane.queue(_installation) for lane in Lane}
BATCH_QUEUE = QUEUES[Lane.BATCHES]
CELERY_TASK_QUEUES = [Queue(name, routing_key=name) for name in QUEUES.values()]
CELERY_TASK_ROUTES = {"portal.jobs.tasks.sweep": {"queue": BATCH_QUEUE}}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "UTC"
CELERY_DB_REUSE_MAX = 10_000  # Connecting anew for each task took a third of a run's time.
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = CELERY_WORKER_REDIRECT_STDOUTS = False
# Each task asks the database what is due. A Pacific crontab would skip the repeated autumn hour
# and forget what was missed during downtime.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in {
        "portal.jobs.tasks.sweep": JOB_PATIENCE.total_seconds(),
        "portal.jobs.tasks.sweep_messages": JOB_PATIENCE.total_seconds() / 3,
        "portal.feeds.tasks.report_overdue": 30,
        "settlements.tasks.nightly": 60,
        "tagging.tasks.recheck_dynamic_tags": 900,
    }.items()
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"},
        "json": {"()": "portal.logs.JsonFormatter"},
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": "text" if env.str("TIELINE_LOG_FORMAT", "") == "text" else "json",
        }
    },
    "root": {"handlers": ["stderr"], "level": env.str("TIELINE_LOG_LEVEL", "WARNING")},
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
