"""Read the Master File: whole, as plain values for the rules, or in part for a page."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from datetime import date
from functools import lru_cache
from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from portal.accounts.models import User
from portal.masterfile import models
from portal.masterfile.kinds import KINDS, RecordKind
from portal.masterfile.records import MasterFile, Record, Tie
from portal.masterfile.timelines import Timeline, Values
from portal.revisions.models import Revision

DatedRow = TypeVar("DatedRow", bound=models.Dated)


def master_file(*, as_of: int | None = None) -> MasterFile:
    """Every SC's records, now or as they stood after a revision. It is read once per change."""
    altering = Revision.objects.filter(in_master_file=True).order_by("-pk")
    if as_of is not None:
        altering = altering.filter(pk__lte=as_of)
    latest = altering.values_list("pk", "token").first()
    if latest is None:
        return MasterFile(pse_codes={}, ties={}, records=[])
    revision, token = latest
    return _read(revision, token)


@lru_cache(maxsize=4)
def _read(revision: int, token: UUID) -> MasterFile:
    """The token only keys the cache, as a number can be used again after a rollback."""
    records: list[Record] = []
    for kind in KINDS.values():
        rows = kind.model.objects.as_of(revision).order_by("start_date", "pk")
        records += (kind.record(**row) for row in rows.values(*kind.field_names))
    scs = timelines(models.SchedulingCoordinator, as_of=revision)
    ties = timelines(models.Intertie, as_of=revision)
    rights = models.DedicatedRight.objects.as_of(revision).values_list("por", "pod")
    return MasterFile(
        pse_codes={code: timeline.on(date.max)["pse_codes"] for code, timeline in scs.items()},
        ties={code: Tie.of(code, timeline.on(date.max)) for code, timeline in ties.items()},
        records=records,
        dedicated_rights=frozenset(rights),
        sc_timelines=_with_changes(scs),
        tie_timelines=_with_changes(ties),
    )


def timelines(model: type[models.Dated], *, as_of: int | None = None) -> dict[str, Timeline]:
    """The timeline of every SC, or of every intertie, by its code."""
    changes: dict[str, dict[date, Values]] = defaultdict(dict)
    rows = model.change_model().objects.as_of(as_of)
    for code, start_date, stated in rows.values_list("owner", "start_date", "stated"):
        changes[code][start_date] = models.values_from_json(stated)
    by_code = {}
    for row in model._default_manager.values():
        first_values: dict[str, Any] = dict(row)
        code = first_values.pop("code")
        start_date = first_values.pop("start_date")
        by_code[code] = Timeline(first_values, changes[code], start_date or date.min)
    return by_code


def _with_changes(by_code: Mapping[str, Timeline]) -> dict[str, Timeline]:
    return {
        code: timeline
        for code, timeline in by_code.items()
        if timeline.changes or timeline.start_date > date.min
    }


def as_on(day: date, rows: Iterable[DatedRow]) -> list[DatedRow]:
    """Copies of SCs or interties to show, with that date's values. They are not to be saved."""
    registered = master_file()
    copies = [copy(row) for row in rows]
    for row in copies:
        is_intertie = isinstance(row, models.Intertie)
        dated = registered.tie_timelines if is_intertie else registered.sc_timelines
        if timeline := dated.get(row.pk):
            values = timeline.nearest(day)
            for name in row.DATED:
                setattr(row, name, values[name])
    return copies


def sc_codes(user: User) -> list[str]:
    """The codes of every SC whose data the user may see, in order."""
    return user.visible_sc_codes()


def own_sc(user: User, code: str) -> str:
    """The SC that a user names, or their only one. Another's is refused like an unknown one."""
    codes = sc_codes(user)
    if code in codes:
        return code
    if not code and len(codes) == 1:
        return codes[0]
    raise ValidationError({"sc": "Choose one of your SCs."})


def supplies_own_data(sc: str) -> bool:
    return models.SchedulingCoordinator.objects.filter(pk=sc, supplies_own_data=True).exists()


def search(
    user: User, kind: RecordKind, *, on: date | None = None, sc: str = "", text: str = ""
) -> QuerySet[Any]:
    """Approved records of one kind that the user may see.

    ``on`` keeps those that cover a trade date, and ``text`` those with it in an ID or an intertie.
    """
    id_field = kind.record.id_field()
    rows: QuerySet[Any] = kind.model.objects.current().visible_to(user)
    if on:
        rows = rows.filter(Q(end_date=None) | Q(end_date__gte=on), start_date__lte=on)
    if sc:
        rows = rows.filter(sc=sc)
    if text:
        has_text = Q(**{f"{id_field}__icontains": text})
        for field in kind.field_names:
            if field.endswith("intertie"):
                has_text |= Q(**{f"{field}__code__icontains": text})
        rows = rows.filter(has_text)
    return rows.order_by(id_field, "start_date", "pk")
