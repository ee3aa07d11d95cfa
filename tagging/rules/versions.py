"""The rule book's versions, and which of them a stored tag is checked under.

A release that adds or tightens a rule raises ``CURRENT``. The earlier form stays in the code, so
that a later award or approval can bring an old tag up to date without changing its rules.
"""

from datetime import datetime

from tagging.rules.etag import Tag

FIRST = 1
CURRENT = 2


def for_stored_tag(tag: Tag, *, last_checked_under: int, now: datetime) -> int:
    """Return the version that a stored tag is to be checked under.

    A tag whose hours have all passed keeps its version, until an administrator asks for a recheck.
    """
    return CURRENT if has_hours_to_come(tag, now=now) else last_checked_under


def has_hours_to_come(tag: Tag, *, now: datetime) -> bool:
    return tag.blocks[-1].stop > now
