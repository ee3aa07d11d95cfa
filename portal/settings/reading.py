"""Read a variable as it was typed. An empty one is unset, and nonsense stops the start."""

import math
import sys
from typing import NoReturn

from portal.settings.environment import env


def text(name: str, default: str = "") -> str:
    """``env.str`` would take a value that starts with ``$`` for the name of another variable."""
    value: str = env.ENVIRON.get(name) or default
    return value


def seconds(name: str, default: float) -> float:
    given = text(name, str(default))
    try:
        value = float(given)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        refuse(name, f"found {given!r}; expected a number of seconds")
    return value


def count(name: str, default: int) -> int:
    given = text(name, str(default)).strip()
    if not (given.isdecimal() and int(given)):
        refuse(name, f"found {given!r}; expected a whole number above zero")
    return int(given)


def refuse(name: str, problem: str) -> NoReturn:
    """Django would bury an ``ImproperlyConfigured`` under a traceback."""
    sys.exit(f"{name} cannot be used: {problem}.")
