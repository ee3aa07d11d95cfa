"""Why a file was refused."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

MOST_PROBLEMS = 5_000


class FileError(Exception):
    """One or more problems, each a line that says where it is and what was expected."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class CellError(Exception):
    """Raised while a row is being read or interpreted, to refuse one of its cells."""

    def __init__(self, column: str, expected: str) -> None:
        self.column = column
        self.expected = expected


class OtherRowError(Exception):
    """Raised by a cell's parser to pass over its whole row, such as a line of another charge."""


class Origin(Protocol):
    """Where a record came from, whatever the format of its file."""

    @property
    def name(self) -> str:
        """Such as "row 3"."""

    def problem(self, column: str, cause: str) -> str: ...


class Problems:
    """Gathers a file's problems, so that its owner can mend them all in one pass."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def add(self, problem: str) -> None:
        if len(self._found) == MOST_PROBLEMS:
            raise FileError(*self._found, f"stopped at the limit of {MOST_PROBLEMS:,} problems")
        self._found[problem] = None

    def raise_if_any(self, *, because: Iterable[str] = ()) -> None:
        """``because`` holds warnings, which refuse nothing but may explain the problems."""
        if self._found:
            raise FileError(*self._found, *because)


def within(part: str, problem: str) -> str:
    """Name the sheet or zip member, if any, in which a problem lies."""
    return f"{part}, {problem}" if part else problem


@contextmanager
def inside(part: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(*(within(part, problem) for problem in error.problems)) from error


def found(value: object) -> str:
    """A value as a message quotes it: short, and with no control characters."""
    text = str(value)
    if not text:
        return "it is blank"
    return f"found {text[:60]!r}{'...' if len(text) > 60 else ''}"
