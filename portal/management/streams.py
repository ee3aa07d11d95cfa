"""Standard output and error, made to give the same bytes on every system."""

import io
import os
import sys


def use_utf8() -> None:
    """Windows would write a pipe or a file in its code page, and add a CR to each line feed."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def flush_or_discard() -> None:
    """Python would otherwise try again as it exits, and print the failure in its own words."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
