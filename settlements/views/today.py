"""The desk's board. Tagging finds the gaps, and this package prices them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.feeds import queries as feeds
from portal.registrations import queries as registrations
from portal.registrations.models import Request as Registration
from portal.web import downloads, pages
from portal.web.access import Request, page
from portal.web.buttons import Link
from portal.web.forms import Filter
from settlements import exports
from settlements.forms import MarketTodayFilter, TodayFilter
from settlements.queries import charges, risk, rules
from settlements.views import links as charge_links
from tagging.rules import board
from tagging.rules.board import Deadline, Gap
from tagging.views import links

# An hour that starts this soon has a row of its own, and a deadline this near counts as urgent.
SOON = 3 * markettime.HOUR
_MOST_SCS = 10  # A user with more sees one at a time.

PricedGap = tuple[Gap, Decimal | None]


@dataclass(frozen=True)
class Risk:
    """A row of the board: one hour that is near or, further out, an award's like hours of a day."""

    gaps: list[Gap]
    dollars: Decimal | None
    deadline: Deadline | None

    @property
    def hours(self) -> list[int]:
        return [gap.position.hour_ending for gap in self.gaps]

    @property
    def hours_text(self) -> str:
        return board.hours_text(self.gaps)

    @property
    def action(self) -> Link | None:
        """The quickest way to mend it, if there is one."""
        gap = self.gaps[0]
        tag = gap.tag_to_open
        if not gap.can_be_mended:
            return Link("Open the tag", reverse("tagging:tag", args=[tag.row_id])) if tag else None
        if tag is None:
            return Link("Tag this award", links.for_key("new", gap.day, gap.key, self.hours))
        if tag.counts:
            query = {"hour": markettime.utc_text(gap.start)}
            return Link("Adjust the tag", reverse("tagging:adjust", args=[tag.row_id], query=query))
        return Link("Fix the tag", reverse("tagging:correct", args=[tag.row_id]))

    @property
    def url(self) -> str:
        return links.for_key("match", self.gaps[0].day, self.gaps[0].key)


@page(Right.READ_CHARGES)
def today(request: Request) -> HttpResponseBase:
    """The coming hours in which tags do not cover an award, most urgent first."""
    now = timezone.now()
    filters: Filter = TodayFilter(request)
    if len(filters.scs) > _MOST_SCS:
        filters = MarketTodayFilter(request)
    scs = [filters.get("sc")] if filters.get("sc") else filters.scs
    outlook = risk.outlook(scs, now=now)
    if request.GET.get("export"):
        return downloads.csv("today", exports.gaps(outlook.gaps, now=now))

    risks = _risks(outlook.gaps, now)
    statuses = feeds.statuses(scs, now=now)
    open_requests = Registration.objects.filter(sc__in=scs, status__in=Registration.OPEN)
    return pages.show(
        request,
        "settlements/today.html",
        title="Today",
        now=now,
        filters=filters,
        shows_sc=len(scs) > 1,
        sections=_sections(risks, now),
        at_risk=sum((row.dollars or 0 for row in risks), Decimal(0)),
        unpriced=sum(row.dollars is None for row in risks),
        loaded=[horizon for horizon in outlook.horizons if horizon.last_award],
        unloaded=[horizon.sc for horizon in outlook.horizons if not horizon.last_award],
        arrivals=feeds.latest_arrivals(statuses),
        overdue=[status for status in statuses if status.is_overdue],
        requests=open_requests.order_by("effective_date")[:8],
        to_confirm=registrations.to_confirm(request.user).filter(sc__in=scs).count(),
        **_month_so_far(request.user, filters.get("sc"), now),
    )


def _risks(priced: Iterable[PricedGap], now: datetime) -> list[Risk]:
    """Gather into one row the gaps of an award that are alike and are mended by the same step."""
    groups: dict[object, list[PricedGap]] = defaultdict(list)
    for gap, dollars in priced:
        when = gap.start if gap.start < now + SOON else gap.day.trade_date
        tag = gap.tag_to_open
        tag_id = tag.row_id if tag else None
        groups[gap.sc, gap.key, when, gap.situation, tag_id].append((gap, dollars))
    return sorted((_risk(group, now) for group in groups.values()), key=_urgency)


def _risk(group: list[PricedGap], now: datetime) -> Risk:
    """The group is in deadline order, so its first gap's deadline is the nearest."""
    gaps = [gap for gap, _ in group]
    amounts = [dollars for _, dollars in group]
    return Risk(
        gaps=sorted(gaps, key=lambda gap: gap.start),
        dollars=None if None in amounts else sum(filter(None, amounts), Decimal(0)),
        deadline=gaps[0].next_deadline(now),
    )


def _urgency(row: Risk) -> tuple[object, ...]:
    """By deadline, and then by dollars. An unknown amount may be large, so it comes first."""
    due = row.deadline.at if row.deadline else row.gaps[0].start
    is_too_late = row.deadline is None
    is_priced = row.dollars is not None
    return is_too_late, due, is_priced, -(row.dollars or 0)


def _sections(risks: Iterable[Risk], now: datetime) -> list[tuple[str, list[Risk]]]:
    sections = defaultdict(list)
    for row in risks:
        if row.deadline is None:
            sections["Past every deadline"].append(row)
        elif row.deadline.at < now + SOON:
            sections["Due within three hours"].append(row)
        else:
            sections["Due later"].append(row)
    return list(sections.items())


def _month_so_far(user: User, sc: str, now: datetime) -> dict[str, Any]:
    today = markettime.trade_date(now)
    month = markettime.month_of(today)
    by_rules = charges.totals_by("rules", charges.newest(user, month, sc=sc))
    return {
        "month": month.first,
        "lines_url": charge_links.lines(month, sc=sc),
        "charged": charges.total(by_rules.values()) if by_rules else None,
        "rule_set": rules.rule_set(rules.periods().on(today)),
    }
