"""Which SCs' trade dates some revisions bear on."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime

from portal import markettime
from portal.accounts.models import User
from portal.markettime import DateRange
from portal.revisions.models import Touch
from settlements.models import Settled
from settlements.queries.runs import scs_to_settle
from tagging.queries import days


def days_to_settle(
    revisions: Collection[int], user: User, *, now: datetime
) -> set[tuple[date, str]]:
    """Each trade date and SC that the revisions touch, if it has begun and the user may settle it.

    A registration touches many days with no award, tag or statement, which are left out.
    """
    scs, today = set(scs_to_settle(user)), markettime.trade_date(now)
    if not scs:
        return set()
    for_every_sc: set[DateRange] = set()
    by_sc: dict[str, set[DateRange]] = defaultdict(set)
    for touch in Touch.objects.filter(revision__in=revisions, first_date__lte=today):
        dates = DateRange(touch.first_date, min(touch.last_date, today))
        if touch.scope == Touch.Scope.SC:
            by_sc[touch.name].add(dates)
        else:
            for_every_sc.add(dates)

    touched = set()
    for dates in markettime.merged(for_every_sc.union(*by_sc.values())):
        for day, sc in _scheduled_or_settled(dates):
            if sc in scs and any(day in span for span in for_every_sc | by_sc[sc]):
                touched.add((day, sc))
    return touched


def _scheduled_or_settled(dates: DateRange) -> set[tuple[date, str]]:
    settled = Settled.objects.filter(trade_date__range=(dates.first, dates.last))
    return days.scheduled(dates).union(settled.values_list("trade_date", "sc"))
