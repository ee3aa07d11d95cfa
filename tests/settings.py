"""The real settings, in a home of their own. Tests never touch an installation or a broker."""

import atexit
import os
import shutil
import tempfile

os.environ["TIELINE_HOME"] = tempfile.mkdtemp(prefix="tieline-tests-")
atexit.register(shutil.rmtree, os.environ["TIELINE_HOME"], ignore_errors=True)

from portal.settings import *  # noqa: E402, F403

CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
CELERY_BROKER_URL = "memory://localhost"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
PUBLIC_URL = "http://testserver"
WHITENOISE_AUTOREFRESH = True  # Otherwise every test's client would list the static files.
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):  # noqa: F405
    DATABASES["default"]["TEST"] = {"NAME": str(HOME / "test.sqlite3")}  # noqa: F405
    # A throwaway database need not wait for the disk.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"  # noqa: F405
