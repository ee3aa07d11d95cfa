from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import QuerySet

from portal.batches import batches
from portal.revisions.models import Revision


class Stamp(NamedTuple):
    """A revision's number. With its token, it is a safe key for a cache of the inputs."""

    number: int = 0
    token: UUID | None = None


def latest_revision() -> Stamp:
    """Revisions commit in order, so reading as of this one gives a consistent view."""
    return Stamp(*Revision.objects.order_by("-pk").values_list("pk", "token").first() or ())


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
