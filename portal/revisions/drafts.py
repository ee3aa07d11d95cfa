"""The writes of a revision that is being worked out with no lock held."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import QuerySet

from portal.batches import batches
from portal.db import bulk
from portal.markettime import DateRange
from portal.revisions import scopes
from portal.revisions.models import Revision, Touch

Values = tuple[Any, ...]


class OvertakenError(Exception):
    """Another revision changed what a draft was worked out from, so it must start again."""


class _Read(NamedTuple):
    near: QuerySet[Any]
    key: Sequence[str]
    row_keys: Collection[Values]


@dataclass
class Draft:
    base: int  # It has seen every revision up to this one.
    scs: set[str] = field(default_factory=set)  # Whose locks it needs.
    _reads: list[_Read] = field(default_factory=list)
    _retired: dict[type[Any], list[int]] = field(default_factory=lambda: defaultdict(list))
    _added: dict[tuple[type[Any], tuple[str, ...]], list[list[Any]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    other_writes: list[Callable[[], object]] = field(default_factory=list)

    def depend_on(self, near: QuerySet[Any], key: Sequence[str], rows: Collection[Values]) -> None:
        """Note that the draft holds only while the rows with these keys stay as they are."""
        self._reads.append(_Read(near, key, set(rows)))
        self.scs.update(scopes.of_rows(key, rows))

    def retire(self, model: type[Any], ids: Iterable[int]) -> None:
        self._retired[model] += ids

    def add(self, model: type[Any], names: Sequence[str], rows: Iterable[Values]) -> None:
        self._added[model, tuple(names)] += bulk.adapted(model, names, rows)

    def missed(self) -> dict[str, set[DateRange]]:
        """By SC, the dates that other revisions have touched meanwhile. Call it under the locks."""
        later = Revision.objects.filter(pk__gt=self.base)
        if not later.exists():
            return {}
        if later.filter(in_master_file=True).exists() or any(map(self._is_outdated, self._reads)):
            raise OvertakenError
        missed = defaultdict(set)
        touches = Touch.objects.filter(revision__gt=self.base, scope=Touch.Scope.SC)
        for sc, first, last in touches.values_list("name", "first_date", "last_date"):
            missed[sc].add(DateRange(first, last))
        return missed

    def write(self, revision: Callable[[], Revision]) -> None:
        """``revision`` is called only if there is a row to write."""
        for model, ids in self._retired.items():
            for batch in batches(ids):
                model.objects.filter(pk__in=batch).update(replaced_in=revision())
        for (model, names), rows in self._added.items():
            bulk.insert_adapted(model, names, rows, added_in=revision().pk)
        for write in self.other_writes:
            write()

    def _is_outdated(self, read: _Read) -> bool:
        newer = read.near.filter(replaced_in=None, added_in__gt=self.base)
        return any(row_key in read.row_keys for row_key in newer.values_list(*read.key))
