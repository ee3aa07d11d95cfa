"""The ``tieline`` command. It imports Django only once it is needed, so that help is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from portal import usage
from portal.management import streams

_HELP_FLAGS = {"-h", "--help"}
_HELP_WORDS = {"help", *_HELP_FLAGS}
_PROGRAMS = {"__main__.py": "python -m portal", "manage.py": "python manage.py"}


def main() -> None:
    streams.use_utf8()
    program = _PROGRAMS.get(Path(sys.argv[0]).name, "tieline")
    arguments = sys.argv[1:] or ["help"]
    command, *rest = arguments
    flags = set(takewhile(lambda argument: argument != "--", arguments))  # The rest are paths.

    if command == "version" or "--version" in flags:
        print(usage.version())
    elif command in _HELP_WORDS:
        topics = [word for word in rest if word not in {*_HELP_WORDS, "version"}]
        names_a_command = any(not word.startswith("-") for word in topics)
        is_completing = "DJANGO_AUTO_COMPLETE" in os.environ  # Django's completion for bash.
        if names_a_command or "--commands" in flags or is_completing:
            _run_without_home(program, ["help", *topics])
        else:
            print(usage.overview(program))
    elif flags & _HELP_FLAGS:
        _run_without_home(program, arguments)
    else:
        _open_home(is_demo=command == "serve" and "--demo" in flags)
        _run(program, arguments)


def _open_home(*, is_demo: bool) -> None:
    from portal import home

    try:
        if is_demo:
            home.enter_demo()  # Before the settings load, as they choose the database.
        home.create()
    except OSError as error:
        sys.exit(f"TIELINE_HOME cannot be used: {error}")


def _run_without_home(program: str, arguments: Sequence[str]) -> None:
    """A command's help needs the settings, and loading those makes a home and a secret key."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["TIELINE_HOME"] = folder
        _run(program, arguments)


def _run(program: str, arguments: Sequence[str]) -> None:
    from portal.management.utility import Utility

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    # A run makes millions of small values and no cycles. At the default threshold, the collector
    # takes a third of its time.
    gc.set_threshold(100_000)
    # Python would search every cache for garbage as it exits, which takes a second after a run.
    atexit.register(gc.freeze)
    Utility([program, *arguments]).execute()
