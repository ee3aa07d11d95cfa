"""Lists of tags by where they stand.

A tag's state is only in its JSON, which can run to megabytes. It comes before the path and the
profile there, so these read just the start.
"""

import re
from typing import Any

from django.db.models import Case, Q, QuerySet, Value, When
from django.db.models.functions import Left

from tagging.rules.book import APPROVED
from tagging.rules.standing import ENDING_STATES, STANDINGS, standing

# This is ample for the two IDs, the type and the time, which come before the state.
_OPENING_LENGTH = 2000
# JSON escapes the quotes in what a user typed, so only the key itself can match.
_STATE = re.compile(r'"state":"(\w+)"')


def without_documents(verdicts: QuerySet[Any]) -> QuerySet[Any]:
    """The rows with just enough of each tag for ``of_row`` and ``narrowed``."""
    light = verdicts.defer("tag__document", "tag__amendments")
    rows: QuerySet[Any] = light.annotate(opening=Left("tag__document", _OPENING_LENGTH))
    return rows


def of_row(row: Any) -> str:
    """Return the standing of a row from ``without_documents``."""
    return of_document(row.opening, row.verdict)


def in_sql() -> Case:
    """Build an expression that gives what ``of_row`` does, for the database to sort by."""
    states = (When(opening__contains=f'"state":"{name}"', then=Value(name)) for name in STANDINGS)
    return Case(*states, default="verdict")


def of_document(document: str, verdict: str) -> str:
    """Return a tag's standing from its JSON, or from just the start of that."""
    state = _STATE.search(document, 0, _OPENING_LENGTH)
    return standing(state[1] if state else None, verdict)


def narrowed(rows: QuerySet[Any], wanted: str) -> QuerySet[Any]:
    """Keep the rows with this verdict or ending state. A tag that has ended is found only by its
    state.
    """
    if not wanted:
        return rows
    if wanted == APPROVED:  # Only an ending state keeps an approved tag from counting.
        return rows.filter(verdict=APPROVED, counts=True)
    has_not_ended = Q(counts=True) | Q(opening__contains='"state":null')
    matching = Q(verdict=wanted) & has_not_ended
    if wanted in ENDING_STATES:
        matching |= Q(counts=False, opening__contains=f'"state":"{wanted}"')
    return rows.filter(matching)
