"""The database, and how long a write may wait for it."""

import re
from typing import Any

from portal.settings import reading
from portal.settings.environment import HOME, env


def _database_at(url: str) -> dict[str, Any]:
    """A refusal never quotes the URL, as it holds a password."""
    # An unescaped "/" in the password would end the host, and make the rest a database's name.
    is_cut_short = re.match(r"\w+://[^@/]*:[^@/]*/[^?]*@", url)
    try:
        database: dict[str, Any] = {} if is_cut_short else env.db_url_config(url)
    except ValueError:
        database = {}
    if not database.get("ENGINE"):
        reading.refuse(
            "DATABASE_URL",
            "expected one such as postgresql://user:password@host/tieline. Percent-encode the "
            "password's punctuation, or leave the password out and set PGPASSWORD",
        )
    if database["ENGINE"] == "django.db.backends.postgresql":
        database["ENGINE"] = "portal.db.postgresql"
    return database


# The seconds for which a write may wait for another: in a request, and in a job or a command.
REQUEST_WAIT = reading.seconds("TIELINE_REQUEST_WAIT", 10)
BACKGROUND_WAIT = reading.seconds("TIELINE_BACKGROUND_WAIT", 300)

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3"}
_database["NAME"] = str(HOME / "tieline.sqlite3")
if _url := env.str("DATABASE_URL", ""):
    _database = _database_at(_url)
if _database["ENGINE"].endswith("sqlite3"):
    _database["OPTIONS"] = {
        "init_command": "PRAGMA journal_mode=WAL",
        "timeout": BACKGROUND_WAIT,
        "transaction_mode": "IMMEDIATE",
    }
DATABASES = {"default": _database | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
