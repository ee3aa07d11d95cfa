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
    """Those that have begun, and that the user may settle.

    A registration touches many days with no award, tag or statement, which are left out.
    """
    scs, until = set(scs_to_settle(user)), markettime.trade_date(now)
    if not scs:
        return set()
    of_every_sc, of_one_sc = set(), defaultdict(set)
    for touch in Touch.objects.filter(revision__in=revisions, first_date__lte=until):
        dates = DateRange(touch.first_date, min(touch.last_date, until))
        if touch.scope == Touch.Scope.SC:
            of_one_sc[touch.name].add(dates)
        else:
            of_every_sc.add(dates)
    touched = set()
    for dates in markettime.merged(of_every_sc.union(*of_one_sc.values())):
        settled = Settled.objects.filter(trade_date__range=(dates.first, dates.last))
        for day, sc in days.scheduled(dates).union(settled.values_list("trade_date", "sc")):
            if sc in scs and any(day in span for span in (*of_every_sc, *of_one_sc.get(sc, ()))):
                touched.add((day, sc))
    return touched
