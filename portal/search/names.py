"""Find IDs by a part of them, in tables that hold years of rows.

No index can look up the middle of a name. So a search reads only an index of SCs and names, which
is a small fraction of its table, and fetches the rows of just the few names that it shows.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from portal.accounts.models import User
from portal.accounts.scoping import ScopedQuerySet
from portal.search.finders import MOST_HITS

_ENOUGH = MOST_HITS + 1  # The extra one shows that there are more, without counting them.


class Name(NamedTuple):
    """An ID with its SC, as two SCs may use the same ID."""

    sc: str
    text: str

    def is_exactly(self, text: str) -> bool:
        return self.text.lower() == text.lower()


def containing(
    user: User, rows: ScopedQuerySet[Any], field: str, text: str, *, highest_first: bool = False
) -> list[Name]:
    """The user's first names that hold the text, in any case, with exact matches leading."""
    rows = rows.visible_to(user)
    if not user.sees_every_sc:
        # Unless the SCs are spelled out, PostgreSQL may read through every other SC's names.
        rows = rows.filter(sc__in=user.sc_codes)
    # In the order of the index, the database can stop as soon as it has enough.
    names = rows.values_list("sc_id", field).order_by("sc_id", field).distinct()
    if highest_first:
        names = names.reverse()
    matches = list(names.filter(**{f"{field}__icontains": text})[:_ENOUGH])
    if len(matches) == _ENOUGH:  # An exact match may lie beyond where it stopped.
        matches += names.filter(**{f"{field}__iexact": text})[:_ENOUGH]
    return exact_first((Name(sc, name) for sc, name in matches), text)


def exact_first(names: Iterable[Name], text: str) -> list[Name]:
    """Just enough of the names, each once, and otherwise in the order given."""
    ranked = sorted(dict.fromkeys(names), key=lambda name: not name.is_exactly(text))
    return ranked[:_ENOUGH]


def rows_named(rows: QuerySet[Any], field: str, names: Iterable[Name]) -> QuerySet[Any]:
    """The rows that have any of these names in ``field``."""
    wanted = [Q(sc=name.sc, **{field: name.text}) for name in names]
    return rows.filter(Q(*wanted, _connector=Q.OR)) if wanted else rows.none()
