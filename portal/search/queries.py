"""Ask each finder that the user may use, and put the answers in order."""

from dataclasses import dataclass

from portal.accounts.models import User
from portal.search.finders import MOST_HITS, Finder, Hit, finders_for

LONGEST_TEXT = 200  # Twice the longest ID. SQLite refuses a very long pattern.


@dataclass(frozen=True)
class HitGroup:
    """What was found of one kind."""

    finder: Finder
    hits: list[Hit]
    has_more: bool


@dataclass(frozen=True)
class Results:
    text: str  # What was looked for.
    groups: list[HitGroup]  # One for each kind that the user may read, even if it has no hits.


def search(user: User, typed: str) -> Results:
    # PostgreSQL refuses a NUL, and no stored name has one.
    text = typed.replace("\0", "").strip()[:LONGEST_TEXT]
    groups = []
    for finder in finders_for(user):
        hits = finder.find(user, text) if text else []
        groups.append(HitGroup(finder, hits[:MOST_HITS], has_more=len(hits) > MOST_HITS))
    # A kind with an exact match leads, so that it is not below a screen of partial ones.
    groups.sort(key=lambda group: not any(hit.is_exact for hit in group.hits))
    return Results(text, groups)
