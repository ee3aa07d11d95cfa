"""The list of awards, and one award's page with its form for an ADS answer."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.web import pages
from portal.web.access import Request, page
from portal.web.tables import Col, Table
from tagging import models
from tagging.forms.changes import AnswerForm
from tagging.forms.filters import AwardFilter
from tagging.operations import awards as operations
from tagging.queries import awards
from tagging.rules.award_pieces import MEGAWATTS
from tagging.rules.awards import Award, Terms


class AwardPeriod(NamedTuple):
    """A whole hour, or one interval of an hour whose intervals differ."""

    hour_ending: int
    interval: int | None
    terms: Terms


Period = AwardPeriod  # The released name.


@page(Right.READ_TAGS)
def index(request: Request) -> HttpResponseBase:
    filters = AwardFilter(request)
    rows = awards.search(
        request.user, trade_date=filters.get("date"), sc=filters.get("sc"), text=filters.get("q")
    )
    columns = [
        Col("market_id", link=lambda row: reverse("tagging:award", args=[row.pk])),
        Col("sc", value="sc_id"),
        Col("product"),
        Col("contract"),
        _from_slots("bid_option", _bid_options),
        _from_slots("peak_mw", lambda award: max(terms.scheduled for terms in award.distinct)),
        _from_slots("scheduled_mwh", lambda award: award.scheduled_mwh),
        _from_slots("declined", _declined, style="status"),
    ]
    empty = "No awards are loaded for this trade date. Choose another, or load them in Imports."
    table = Table(request, rows.order_by("sc", "market_id", "product", "contract"), columns, empty)
    return pages.listing(request, "page/list.html", table, title="Awards", filters=filters)


def _bid_options(award: Award) -> list[str]:
    return sorted({terms.bid_option for terms in award.distinct})


def _declined(award: Award) -> str:
    return "declined" if any(terms.ads != terms.hasp for terms in award.distinct) else ""


def _from_slots(name: str, of_award: Callable[[Award], object], style: str = "") -> Col:
    """SQL cannot read slots, so such a column sorts the day's awards in Python."""

    def read(row: models.Award) -> object:
        return of_award(row.value)

    return Col(name, value=read, style=style, order_by=read)


@page(Right.READ_TAGS, writes=Right.ANSWER_ADS)
def detail(request: Request, pk: int) -> HttpResponseBase:
    rows = models.Award.objects.visible_to(request.user).select_related("added_in__actor")
    row, now = get_object_or_404(rows, pk=pk), timezone.now()

    def save(**values: Any) -> str:
        if warning := operations.answer(row, actor=request.user, now=now, **values):
            messages.warning(request, warning)
        messages.success(request, f"The ADS answer for HE{values['hour_ending']} is recorded.")
        return reverse("tagging:award", args=[awards.newest(row).pk])

    names = ("bid_option", "priority", *MEGAWATTS, "decline_reason")
    columns = [
        Col("hour_ending", "HE"),
        Col("interval"),
        *(Col(name, value=f"terms.{name}") for name in names),
        Col("answered", value=lambda period: _answered(period.terms), style="status"),
    ]
    table = Table(request, _periods(row.value), columns, empty="", size=None)
    query = {"sc": row.sc_id, "date": str(row.trade_date), **row.value.key._asdict()}
    return table.download() or pages.form(
        request,
        AnswerForm(request.POST or None, award=row.value, now=now),
        save,
        "tagging/award.html",
        title=f"Award {row.market_id}",
        row=row,
        table=table,
        newest=awards.newest(row) if row.replaced_in_id else None,
        key_query=urlencode(query),
    )


def _answered(terms: Terms) -> str:
    if not terms.answered:
        return ""
    when = "late" if terms.is_answered_late else "on time"
    how = "by phone" if terms.answered.startswith("phone") else "in the portal"
    return f"{when}, {how}"


def _periods(award: Award) -> list[AwardPeriod]:
    by_hour = defaultdict(list)
    for start, terms in award.intervals():
        position = markettime.position(start)
        by_hour[position.hour_ending].append(
            AwardPeriod(position.hour_ending, position.interval, terms)
        )
    periods = []
    for intervals in by_hour.values():
        is_even = len(intervals) == 4 and len({period.terms for period in intervals}) == 1
        if is_even:
            periods.append(intervals[0]._replace(interval=None))
        else:
            periods += intervals
    return periods
