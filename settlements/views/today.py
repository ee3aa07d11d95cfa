"""The desk's board. Tagging finds the gaps, and this package prices them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.http import HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.registrations.models import Request as Registration
from portal.web import downloads, pages
from portal.web.access import Request, page
from portal.web.forms import Filter
from settlements import exports
from settlements.forms import MarketTodayFilter, TodayFilter
from settlements.queries import charges, risk, rules
from tagging.rules.board import Deadline, Gap
from tagging.views import links

SOON = 3 * markettime.HOUR
_MOST_SCS = 10  # A user with more sees one at a time.


@dataclass(frozen=True)
class Risk:
    """One hour that is near or, further out, all of an award's uncovered hours on one day."""

    gaps: list[Gap]
    dollars: Decimal | None
    deadline: Deadline | None

    @property
    def hours(self) -> list[int]:
        return [gap.position.hour_ending for gap in self.gaps]

    @property
    def action(self) -> tuple[str, str]:
        """The quickest way to mend it: a label and an address."""
        gap = self.gaps[0]
        if tag := min(gap.tags, key=lambda checked: checked.counts, default=None):
            if tag.awaits_review:
                return "Open the tag", reverse("tagging:tag", args=[tag.row_id])
            if tag.counts:
                return "Adjust the tag", reverse(
                    "tagging:adjust",
                    args=[tag.row_id],
                    query={"hour": markettime.utc_text(gap.start)},
                )
            return "Fix the tag", reverse("tagging:correct", args=[tag.row_id])
        return "Tag this award", links.for_key("new", gap.day, gap.key, self.hours)

    @property
    def url(self) -> str:
        return links.for_key("match", self.gaps[0].day, self.gaps[0].key)


@page(Right.READ_CHARGES)
def today(request: Request) -> HttpResponseBase:
    now, user = timezone.now(), request.user
    filters: Filter = TodayFilter(request)
    if len(filters.scs) > _MOST_SCS:
        filters = MarketTodayFilter(request)
    scs = [filters.get("sc")] if filters.get("sc") else filters.scs
    board = risk.board(scs, now=now)
    if request.GET.get("export"):
        return downloads.csv("today", exports.gaps(board, now=now))

    groups: dict[object, list[tuple[Gap, Decimal | None]]] = defaultdict(list)
    for gap, dollars in board:
        when = gap.start if gap.start < now + SOON else gap.day.trade_date
        groups[gap.sc, gap.key, when, gap.match.status].append((gap, dollars))
    risks = sorted((_risk(group, now) for group in groups.values()), key=_urgency)

    month = markettime.month_of(markettime.trade_date(now))
    statements = charges.newest(user, month, sc=filters.get("sc"))
    return pages.show(
        request,
        "settlements/today.html",
        title="Today",
        now=now,
        filters=filters,
        shows_sc=len(scs) > 1,
        sections=[
            ("The next three hours", [r for r in risks if r.gaps[0].start < now + SOON]),
            ("Later today and tomorrow", [r for r in risks if r.gaps[0].start >= now + SOON]),
        ],
        at_risk=sum((r.dollars or 0 for r in risks), Decimal(0)),
        unpriced=sum(r.dollars is None for r in risks),
        month=month.first,
        charged=charges.total(charges.totals_by("rules", statements).values()),
        rule_set=rules.rule_set(rules.periods().on(markettime.trade_date(now))),
        requests=Registration.objects.filter(sc__in=scs, status__in=Registration.OPEN).order_by(
            "effective_date"
        )[:8],
    )


def _risk(group: list[tuple[Gap, Decimal | None]], now: datetime) -> Risk:
    amounts = [dollars for _, dollars in group]
    total = None if None in amounts else sum(filter(None, amounts), Decimal(0))
    return Risk([gap for gap, _ in group], total, group[0][0].next_deadline(now))


def _urgency(row: Risk) -> tuple[object, ...]:
    """What can still be mended in time comes first, by dollars. An unknown amount may be large."""
    return row.deadline is None, row.dollars is not None, -(row.dollars or 0), row.gaps[0].start
