"""The errors that refuse a file, and the wording that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

MOST_PROBLEMS = 5_000
_LONGEST_QUOTE = 60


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
        """The record's place in its file, such as "row 3"."""

    def problem(self, column: str, cause: str) -> str:
        """Word a problem with one of the record's values, saying where that is."""


class Problems:
    """Gathers a file's problems, so that its owner can mend them all in one pass."""

    def __init__(self) -> None:
        self._problems: dict[str, None] = {}  # The keys are a set that keeps its order.

    def add(self, problem: str) -> None:
        if len(self._problems) == MOST_PROBLEMS:
            raise FileError(*self._problems, f"stopped at the limit of {MOST_PROBLEMS:,} problems")
        self._problems[problem] = None

    def raise_if_any(self, *, because: Iterable[str] = ()) -> None:
        """``because`` holds warnings, which refuse nothing but may explain the problems."""
        if self._problems:
            raise FileError(*self._problems, *because)


def within(part: str, problem: str) -> str:
    """Name the sheet or zip member, if any, in which a problem lies."""
    return f"{part}, {problem}" if part else problem


@contextmanager
def inside(part: str) -> Iterator[None]:
    """Add the sheet or zip member to each problem that is raised in this block."""
    try:
        yield
    except FileError as error:
        raise FileError(*(within(part, problem) for problem in error.problems)) from error


def found(value: object) -> str:
    """Begin a message with the value that was found, kept short and free of control characters."""
    text = str(value)
    if not text:
        return "it is blank"
    ellipsis = "..." if len(text) > _LONGEST_QUOTE else ""
    return f"found {text[:_LONGEST_QUOTE]!r}{ellipsis}"
