"""Find registered records by name, for the search box."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.masterfile import kinds
from portal.search import names
from portal.search.finders import Finder, Hit
from portal.search.names import Name


def registered(user: User, kind: kinds.RecordKind, text: str) -> dict[Name, Hit]:
    """One hit for each name, however many records it has had. The kind must have an intertie."""
    field = kind.record.id_field()
    rows = kind.model.objects.current()
    matches = names.containing(user, rows, field, text)
    records = defaultdict(list)
    for row in names.rows_named(rows, field, matches).order_by("start_date", "pk"):
        records[Name(row.sc_id, getattr(row, field))].append(row)
    return {name: _hit(kind, name, records[name], text) for name in matches if name in records}


def _hit(kind: kinds.RecordKind, name: Name, records: Sequence[Any], text: str) -> Hit:
    ends = [record.end_date for record in records]
    places = dict.fromkeys(f"{record.intertie_id} {record.direction}" for record in records)
    return Hit(
        name=name.text,
        sc=name.sc,
        about=f"Registered at {', '.join(places)}",
        first_date=records[0].start_date,
        last_date=None if None in ends else max(ends),
        # With no date, the Master File lists its past and future records too.
        url=reverse("master_file", query={"kind": kind.slug, "sc": name.sc, "q": name.text}),
        is_exact=name.is_exactly(text),
    )


def _find_crns(user: User, text: str) -> list[Hit]:
    return list(registered(user, kinds.CRN, text).values())


CRNS = Finder(
    slug="crns", title="CRNs", noun="CRN", right=Right.READ_REGISTRATIONS, find=_find_crns
)
