"""Why a file was refused."""

from collections.abc import Iterator
from contextlib import contextmanager

MOST_PROBLEMS = 20


class FileError(Exception):
    """One or more problems, each a line that says where it is and what was expected."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class Problems:
    """Gathers a file's problems, so that its owner can mend them all in one pass."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, problem: str) -> None:
        if len(self._found) == MOST_PROBLEMS:
            raise FileError(*self._found, f"stopped after the first {MOST_PROBLEMS} problems")
        self._found.append(problem)

    def raise_if_any(self) -> None:
        if self._found:
            raise FileError(*self._found)


@contextmanager
def inside(part: str) -> Iterator[None]:
    """Name the sheet or zip member, if any, in which a problem lies."""
    try:
        yield
    except FileError as error:
        if not part:
            raise
        raise FileError(*(f"{part}, {problem}" for problem in error.problems)) from error


def found(value: object) -> str:
    """A value as a message quotes it: short, and with no control characters."""
    text = str(value)
    if not text:
        return "it is blank"
    return f"found {text[:60]!r}{'...' if len(text) > 60 else ''}"
