"""Which statements a revision may have changed."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

from portal.markettime import DateRange
from portal.revisions.models import Touch
from settlements.formulas.declarations import CALCULATION
from settlements.models import Settled


class Work(NamedTuple):
    """One statement to settle: an SC's trade date under a rule set."""

    trade_date: date
    sc: str
    rules: str


class _Checked(NamedTuple):
    """A newest statement, the last revision that it has seen, and the price nodes that it uses."""

    statement_id: int
    revision: int
    nodes: list[str]


class _Touched(NamedTuple):
    revision: int
    dates: DateRange


_TouchesByScope = Mapping[tuple[str, str], list[_Touched]]


def up_to_date(work: Collection[Work]) -> dict[Work, int]:
    """Those whose newest statement nothing has touched since, each with that statement's ID."""
    if not work:
        return {}
    dates = DateRange(min(work).trade_date, max(work).trade_date)
    settled = _settled(work, dates)
    if not settled:
        return {}
    touches = _touches(dates, after=min(checked.revision for checked in settled.values()))
    return {
        item: checked.statement_id
        for item, checked in settled.items()
        if not _is_touched(item, checked, touches)
    }


def is_stale(trade_date: date, sc: str, rules: str) -> bool:
    return not up_to_date({Work(trade_date, sc, rules)})


def _settled(work: Collection[Work], dates: DateRange) -> dict[Work, _Checked]:
    """A statement from an earlier version of the calculation is left out, as it is out of date."""
    heads = Settled.objects.filter(
        trade_date__range=(dates.first, dates.last),
        sc__in={item.sc for item in work},
        calculation=CALCULATION,
    )
    settled = {}
    for head in heads.values_list(*Work._fields, *_Checked._fields, named=True):
        item = Work(head.trade_date, head.sc, head.rules)
        if item in work:
            settled[item] = _Checked(head.statement_id, head.revision, head.nodes)
    return settled


def _touches(dates: DateRange, *, after: int) -> _TouchesByScope:
    later = Touch.objects.filter(
        revision__gt=after, first_date__lte=dates.last, last_date__gte=dates.first
    )
    rows = later.values_list("scope", "name", "revision", "first_date", "last_date")
    touches = defaultdict(list)
    for scope, name, revision, first_date, last_date in rows:
        touches[scope, name].append(_Touched(revision, DateRange(first_date, last_date)))
    return touches


def _is_touched(item: Work, checked: _Checked, touches: _TouchesByScope) -> bool:
    for scope in Touch.scopes_of(item.sc, checked.nodes):
        for touch in touches.get(scope, ()):
            if touch.revision > checked.revision and item.trade_date in touch.dates:
                return True
    return False
