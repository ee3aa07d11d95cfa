"""Where this installation lives, and what the other settings are read from."""

import os
from pathlib import Path

import environ

from portal import home

HOME = home.create()
UPLOADS = HOME / "uploads"
INBOX = HOME / "inbox"
DEMO = home.is_demo()

env = environ.Env()
# A blank variable means its default. A demo must not reach a real database, broker or mail server.
env.ENVIRON = {} if DEMO else {name: value for name, value in os.environ.items() if value.strip()}

_PACKAGE = Path(__file__).resolve().parents[1]
ASSETS = _PACKAGE / "bundled" if (_PACKAGE / "bundled").exists() else _PACKAGE.parent

PUBLIC_URL = env.str("TIELINE_URL", "").rstrip("/")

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
