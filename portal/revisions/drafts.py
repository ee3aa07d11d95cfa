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
from portal.revisions.rows import Values


class OvertakenError(Exception):
    """Another revision changed what a draft was worked out from, so it must start again."""


class _Dependency(NamedTuple):
    """Rows that a draft has compared its own with."""

    near: QuerySet[Any]  # A query that finds them, and perhaps others.
    key: Sequence[str]
    row_keys: Collection[Values]


class _Target(NamedTuple):
    """A table, and the fields that new rows fill."""

    model: type[Any]
    names: tuple[str, ...]


@dataclass
class PendingWrites:
    """What a draft will write once it has its locks, and what must not have changed by then."""

    base: int  # The draft has seen every revision up to this one.
    scs: set[str] = field(default_factory=set)  # The SCs whose locks it needs.
    other_writes: list[Callable[[], object]] = field(default_factory=list)
    _dependencies: list[_Dependency] = field(default_factory=list)
    _retired: dict[type[Any], list[int]] = field(default_factory=lambda: defaultdict(list))
    _added: dict[_Target, list[list[Any]]] = field(default_factory=lambda: defaultdict(list))

    def depend_on(self, near: QuerySet[Any], key: Sequence[str], rows: Collection[Values]) -> None:
        """Note that the draft holds only while the rows with these keys stay as they are."""
        self._dependencies.append(_Dependency(near, key, set(rows)))
        self.scs.update(scopes.of_rows(key, rows))

    def retire(self, model: type[Any], ids: Iterable[int]) -> None:
        self._retired[model] += ids

    def add(self, model: type[Any], names: Sequence[str], rows: Iterable[Values]) -> None:
        # Adapting rows is most of an insert's time, so it is done now, while no lock is held.
        self._added[_Target(model, tuple(names))] += bulk.adapted(model, names, rows)

    def missed(self) -> dict[str, set[DateRange]]:
        """By SC, the dates that other revisions have touched meanwhile. Call it under the locks.

        It raises ``OvertakenError`` if one of them changed the Master File or the draft's own rows.
        """
        later = Revision.objects.filter(pk__gt=self.base)
        if not later.exists():
            return {}
        if later.filter(in_master_file=True).exists():
            raise OvertakenError
        if any(self._is_outdated(dependency) for dependency in self._dependencies):
            raise OvertakenError
        missed = defaultdict(set)
        touches = Touch.objects.filter(revision__gt=self.base, scope=Touch.Scope.SC)
        for sc, first, last in touches.values_list("name", "first_date", "last_date"):
            missed[sc].add(DateRange(first, last))
        return missed

    def write(self, revision: Callable[[], Revision]) -> None:
        """Make the writes. ``revision`` creates one, so it is called only if there is a row."""
        for model, ids in self._retired.items():
            for batch in batches(ids):
                model.objects.filter(pk__in=batch).update(replaced_in=revision())
        for target, rows in self._added.items():
            bulk.insert_adapted(target.model, target.names, rows, added_in=revision().pk)
        for write in self.other_writes:
            write()

    def _is_outdated(self, dependency: _Dependency) -> bool:
        newer = dependency.near.filter(replaced_in=None, added_in__gt=self.base)
        return any(row_key in dependency.row_keys for row_key in newer.values_list(*dependency.key))
