"""Which statements a revision may have changed."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from portal.markettime import DateRange
from portal.revisions.models import Touch
from settlements.formulas.catalog import CALCULATION
from settlements.models import Settled


class Work(NamedTuple):
    trade_date: date
    sc: str
    rules: str


def up_to_date(work: Collection[Work]) -> dict[Work, int]:
    """Those whose newest statement nothing has touched since, each with that statement's ID."""
    if not work:
        return {}
    first, last = min(work).trade_date, max(work).trade_date
    settled = Settled.objects.filter(
        trade_date__range=(first, last), sc__in={item.sc for item in work}, calculation=CALCULATION
    )
    heads = {
        Work(*key): rest
        for *key, rest in (
            (*row[:3], row[3:])
            for row in settled.values_list(*Work._fields, "statement", "revision", "nodes")
        )
        if Work(*key) in work
    }
    oldest = min((revision for _, revision, _ in heads.values()), default=None)
    if oldest is None:
        return {}

    later = Touch.objects.filter(revision__gt=oldest, first_date__lte=last, last_date__gte=first)
    touches = defaultdict(list)
    for scope, name, revision, *dates in later.values_list(
        "scope", "name", "revision", "first_date", "last_date"
    ):
        touches[scope, name].append((revision, DateRange(*dates)))

    def is_touched(item: Work, checked: int, nodes: list[str]) -> bool:
        scopes = Touch.scopes_of(item.sc, nodes)
        found = (touch for scope in scopes for touch in touches.get(scope, ()))
        return any(revision > checked and item.trade_date in dates for revision, dates in found)

    return {item: pk for item, (pk, *seen) in heads.items() if not is_touched(item, *seen)}


def is_stale(trade_date: date, sc: str, rules: str) -> bool:
    return not up_to_date({Work(trade_date, sc, rules)})
