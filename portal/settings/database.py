"""The database, and how long a write may wait for it."""

from typing import Any

from portal.settings.environment import HOME, env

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
