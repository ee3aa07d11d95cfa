"""Where a tag stands. The verdict alone cannot say, as the rules also pass a withdrawn tag."""

from typing import get_args

from tagging.rules.book import VERDICTS
from tagging.rules.etag import COUNTING_STATES, State

ENDING_STATES = tuple(state for state in get_args(State) if state not in COUNTING_STATES)
STANDINGS = tuple(dict.fromkeys((*VERDICTS, *ENDING_STATES, *COUNTING_STATES)))


def standing(state: str | None, verdict: str) -> str:
    """A state says what became of the tag, so it outranks what the rules made of it."""
    return state or verdict
