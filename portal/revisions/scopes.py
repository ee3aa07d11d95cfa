"""The locks that a revision takes, so that only changes to the same data wait for each other."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from portal.db import locks

# Every revision shares this lock. One that changes the Master File has it to itself.
ALL_INPUTS = "inputs"
# This stands in place of an SC's code for data that has no SC, such as prices.
NO_SC = ""


def holding(scs: Collection[str] | None) -> AbstractContextManager[None]:
    """A transaction in which these SCs' inputs stand still. ``None`` means all the inputs."""
    if scs is None:
        return locks.exclusive(ALL_INPUTS)
    return locks.exclusive(*map(_lock_name, scs), shared=[ALL_INPUTS])


def of_rows(key: Sequence[str], row_keys: Iterable[tuple[Any, ...]]) -> set[str]:
    """The SCs that these rows belong to. ``key`` names the fields of their keys."""
    if "sc" not in key:
        return {NO_SC}
    place = key.index("sc")
    return {row_key[place] for row_key in row_keys}


def wait_for_writers(scs: Iterable[str]) -> None:
    """Return once each revision under way that bears on these SCs has ended."""
    locks.wait_for_holders([ALL_INPUTS, _lock_name(NO_SC), *map(_lock_name, scs)])


def _lock_name(sc: str) -> str:
    return f"inputs of {sc}"
