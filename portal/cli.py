"""The ``tieline`` command."""

import gc
import os
import sys

from django.core.management import execute_from_command_line

from portal import home


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    try:
        if sys.argv[1:2] == ["serve"] and "--demo" in sys.argv:
            home.enter_demo()  # Before the settings load, as they choose the database.
        home.create()
    except OSError as error:
        sys.exit(f"TIELINE_HOME cannot be used: {error}")
    # A run makes millions of small values and no cycles. At the default threshold, the collector
    # takes a third of its time.
    gc.set_threshold(100_000)
    execute_from_command_line(sys.argv)
