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


class Stamp(NamedTuple):
    """A revision's number. With its token, it is a safe key for a cache of the inputs."""

    number: int = 0
    token: UUID | None = None


def latest_revision() -> Stamp:
    """It changes with every commit. Another SC's lower revision may still be under way."""
    return Stamp(*Revision.objects.order_by("-pk").values_list("pk", "token").first() or ())


def whole_revision(scs: Iterable[str] | None = None) -> Stamp:
    """The latest revision, once every lower one has ended that bears on these SCs, or on any.

    Reading their data as of this one gives the same answer now as at any later time.
    """
    stamp = latest_revision()
    if connection.vendor == "postgresql":  # On SQLite, revisions commit in order.
        every_sc = apps.get_model("masterfile.SchedulingCoordinator").objects.values_list("pk")
        scopes.wait_for_writers([sc for (sc,) in every_sc] if scs is None else scs)
    return stamp


def near_keys(
    model: type[Any], keys: Iterable[tuple[Any, ...]], *, key: Sequence[str]
) -> Iterator[tuple[list[tuple[Any, ...]], QuerySet[Any]]]:
    """Batches of series' keys, each with a query that finds their rows and few others.

    ``key`` names the fields, and starts with the trade date.
    """
    by_day = defaultdict(list)
    for values in keys:
        by_day[values[0]].append(values)
    for day, of_day in by_day.items():
        for batch in batches(of_day):
            near = {key[0]: day, f"{key[1]}__in": {values[1] for values in batch}}
            yield batch, model.objects.filter(**near)


def stored_slots(
    model: type[Any], keys: Collection[tuple[Any, ...]]
) -> Iterator[tuple[tuple[Any, ...], tuple[str, ...]]]:
    """The key and the current slots of each of these series that is stored."""
    for batch, near in near_keys(model, keys, key=model.KEY):
        wanted = set(batch)
        for *key, slots in near.filter(replaced_in=None).values_list(*model.KEY, "slots"):
            if tuple(key) in wanted:
                yield tuple(key), slots
