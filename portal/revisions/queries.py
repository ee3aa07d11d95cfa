"""Which revision is the latest, and how to find the stored rows of many keys in few queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from django.apps import apps
from django.db import connection
from django.db.models import QuerySet

from portal.batches import batches
from portal.revisions import scopes
from portal.revisions.models import Revision
from portal.revisions.rows import Values


class Stamp(NamedTuple):
    """A revision's number. With its token, it is a safe key for a cache of the inputs."""

    number: int = 0
    token: UUID | None = None


def latest_revision() -> Stamp:
    """The highest revision so far. The stamp changes with every commit.

    On PostgreSQL, another SC's lower revision may still be under way. See ``whole_revision``.
    """
    latest = Revision.objects.order_by("-pk").values_list("pk", "token").first()
    if latest is None:
        return Stamp()
    number, token = latest
    return Stamp(number, token)


def whole_revision(scs: Iterable[str] | None = None) -> Stamp:
    """The latest revision, once every lower one has ended that bears on these SCs, or on any.

    Reading their data as of this one gives the same answer now as at any later time.
    """
    stamp = latest_revision()
    if connection.vendor == "postgresql":  # On SQLite, revisions commit in order.
        if scs is None:
            # The Master File's models are built on revisions, so they cannot be imported here.
            every_sc = apps.get_model("masterfile.SchedulingCoordinator").objects
            scs = list(every_sc.values_list("pk", flat=True))
        scopes.wait_for_writers(scs)
    return stamp


def near_keys(
    model: type[Any], keys: Iterable[Values], *, key: Sequence[str]
) -> Iterator[tuple[list[Values], QuerySet[Any]]]:
    """Batches of series' keys, each with a query that finds their rows and few others.

    ``key`` names the fields: the trade date, and then whose series it is, such as an SC or a node.
    The query filters on just those two, which lead the table's index.
    """
    date_field, owner_field, *_ = key
    keys_by_day = defaultdict(list)
    for series_key in keys:
        trade_date, *_ = series_key
        keys_by_day[trade_date].append(series_key)
    for trade_date, day_keys in keys_by_day.items():
        for batch in batches(day_keys):
            owners = {owner for _, owner, *_ in batch}
            near = model.objects.filter(**{date_field: trade_date, f"{owner_field}__in": owners})
            yield batch, near


def stored_slots(
    model: type[Any], keys: Collection[Values]
) -> Iterator[tuple[Values, tuple[str, ...]]]:
    """The key and the current slots of each of these series that is stored."""
    for batch, near in near_keys(model, keys, key=model.KEY):
        wanted = set(batch)
        for *key_values, slots in near.filter(replaced_in=None).values_list(*model.KEY, "slots"):
            series_key = tuple(key_values)
            if series_key in wanted:
                yield series_key, slots
