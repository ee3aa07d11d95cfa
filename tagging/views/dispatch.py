"""The dispatcher's pages."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.exact import Fraction, quantity_text
from portal.files.export import Export
from portal.masterfile.limits.queries import LimitedHour, limited_hours
from portal.masterfile.models import Intertie
from portal.web import downloads, pages
from portal.web.access import Request, page
from portal.web.filters import clock
from portal.web.forms import DayFilter
from portal.web.tables import Col, Table
from tagging import models
from tagging.forms.changes import DirectForm, ReviewForm
from tagging.forms.filters import CrossingFilter
from tagging.operations import dispatching
from tagging.queries import interties, tags
from tagging.queries.reviews import Asked, Headroom, Room
from tagging.rules import cuts, relief
from tagging.views.editing import current, hour_asked
from tagging.views.tags import COLUMNS, first_finding

_PLAN_COLUMNS = [
    Col("time", value=lambda step: f"{clock(step.start)} to {clock(step.stop)}"),
    Col("sc", value="action.sc"),
    Col("tag", value="action.tag_id"),
    Col("action", value="action.kind", wording=lambda step: step.action.kind.capitalize()),
    Col("from_mw", value="action.before"),
    Col("to_mw", value="action.after"),
    Col("reason", value="action.reason", style="prose"),
]


class _IntertieRow(NamedTuple):
    """One intertie on the overview."""

    tie: Intertie
    url: str
    hours: list[interties.IntertieHour]
    derated: list[list[LimitedHour]] | None


class _FlowNames(NamedTuple):
    """What tells one row of an intertie's flows from another, in the order that they sort."""

    direction: str
    sc: str
    tag_id: str
    priority: str


class _Net(NamedTuple):
    net_mw: Fraction
    excess_mw: Fraction


@page(Right.DISPATCH)
def reviews(request: Request) -> HttpResponseBase:
    """List the tags and changes that await a dispatcher."""
    room = Room(now=timezone.now())
    asked = cache(Asked)  # Several columns read the same request, so it is worked out once.
    columns = [
        *COLUMNS,
        Col(
            "hours", value=lambda row: asked(row).hours_text, order_by=lambda row: asked(row).start
        ),
        Col(
            "mw",
            value=lambda row: _megawatts(asked(row)),
            style="number",
            order_by=lambda row: asked(row).peak_mw,
        ),
        Col(
            "headroom",
            value=lambda row: _headroom(room.for_request(asked(row))),
            style="prose",
            order_by=lambda row: _least_left(room.for_request(asked(row))),
        ),
        Col("why", value=_why, style="prose", order_by=_why),
        Col(
            "",
            "Decide",
            value=lambda row: "Review change" if asked(row).is_change else "Review",
            link=lambda row: reverse("tagging:review", args=[row.tag_id]),
        ),
    ]
    if "export" in request.GET:
        # Programs may read the released columns by their places, so the newer ones go last.
        columns.sort(key=lambda column: column.name in ("hours", "mw", "headroom"))
    else:  # The headroom names the intertie, and the page needs the width.
        columns = [column for column in columns if column.name != "intertie"]
    table = Table(
        request, tags.review_queue(), columns, empty="No late or emergency tag awaits you."
    )
    return pages.listing(request, "page/list.html", table, title="Reviews", refreshes=True)


def _megawatts(asked: Asked) -> str:
    wanted = quantity_text(asked.peak_mw)
    return wanted if asked.present_mw is None else f"{quantity_text(asked.present_mw)} to {wanted}"


def _headroom(legs: list[Headroom]) -> str:
    def spare(mw: Fraction) -> str:
        return f"{quantity_text(abs(mw))} MW {'over' if mw < 0 else 'free'}"

    def text(leg: Headroom) -> str:
        if leg.now_mw is None or leg.after_mw is None:
            return f"{leg.intertie} has no limit set."
        return f"{leg.intertie}: {spare(leg.now_mw)}, and {spare(leg.after_mw)} if approved."

    return " ".join(map(text, legs)) or "None of it flows from now through tomorrow."


def _least_left(legs: list[Headroom]) -> Fraction | None:
    return min((leg.after_mw for leg in legs if leg.after_mw is not None), default=None)


def _why(row: models.Verdict) -> str:
    if row.checked.awaits_review:
        return first_finding(row)
    tag, amended = row.tag.value, row.tag.amended
    for change in amended.pending:
        if cuts.raises_a_cut(tag, change, from_portal=amended.changes):
            return "Its SC asks to raise what a dispatcher cut."
    return "Its SC changed it after T-20."


@page(Right.DISPATCH, writes=Right.DISPATCH)
def review(request: Request, pk: int) -> HttpResponseBase:
    """Approve or deny one tag, or the changes to it that are pending."""
    row = current(request, pk)
    # The address names the version that is decided on, so the page must show that one.
    if row.tag_id != pk and request.method != "POST":
        return redirect("tagging:review", row.tag_id)

    def save(**values: Any) -> str:
        seen = models.Tag.objects.get(pk=pk)
        outcome = dispatching.review(seen, actor=request.user, now=timezone.now(), **values)
        messages.success(request, f"{outcome}.")
        return reverse("tagging:reviews")

    asked = Asked(row)
    form = ReviewForm(request.POST or None, tag=None if asked.is_change else row.tag.value)
    is_change = row.needs_dispatcher and asked.is_change
    summary = {}
    if row.needs_dispatcher:
        summary = {
            "Why": _why(row),
            "Hours": f"{markettime.trade_date(asked.start)} {asked.hours_text}",
            "MW": _megawatts(asked),
            "Headroom": _headroom(Room(now=timezone.now()).for_request(asked)),
        }
    return pages.form(
        request,
        form,
        save,
        "tagging/review.html",
        title=f"Review a change to {row.tag}" if is_change else f"Review {row.tag}",
        is_change=is_change,
        row=row,
        tag=row.tag.value,
        summary=summary,
    )


@page(Right.DISPATCH, writes=Right.DISPATCH)
def direct(request: Request, pk: int) -> HttpResponseBase:
    """Curtail, reload or adjust one tag."""
    tag, now = current(request, pk).tag, timezone.now()

    def save(**values: Any) -> str:
        dispatching.direct(tag, actor=request.user, now=now, **values)
        messages.success(request, f"The {values['kind']} is logged, and {tag.sc_id} has been told.")
        return reverse("tagging:tag", args=[pk])

    form = DirectForm(request.POST or None, tag=tag.value, hour=hour_asked(request))
    return pages.form(request, form, save, title=f"Curtail, reload or adjust {tag}", button="Apply")


@page(Right.DISPATCH)
def overview(request: Request) -> HttpResponseBase:
    """Show every intertie's net schedule against its limit, hour by hour."""
    filters = DayFilter(request)
    trade_date = filters.get("date")
    rows = interties.hours_by_intertie(trade_date)
    if "export" in request.GET:
        return downloads.csv(f"net schedules {trade_date}", _net_schedules(trade_date, rows))
    derated = _derated_hours(trade_date)
    shown = []
    for tie, hours in rows:
        url = reverse("tagging:intertie", query={"intertie": tie.code, "date": str(trade_date)})
        shown.append(_IntertieRow(tie, url, hours, derated.get(tie.code)))
    return pages.show(
        request,
        "tagging/interties.html",
        title="Interties",
        filters=filters,
        hours=markettime.hours(trade_date),
        rows=shown,
        has_awards=interties.has_awards(trade_date),
    )


def _net_schedules(
    trade_date: date, rows: list[tuple[Intertie, list[interties.IntertieHour]]]
) -> Export:
    header = ("intertie", "trade_date", *interties.Loading._fields, "awarded_mw", "accepted_mw")
    values = (
        (tie.code, trade_date, *loading, interchange.awarded_mw, interchange.accepted_mw)
        for tie, hours in rows
        for loading, interchange in hours
    )
    return Export(header, values)


def _derated_hours(trade_date: date) -> dict[str, list[list[LimitedHour]]]:
    """Group the hourly limits of the day by intertie, and then by hour in time order."""
    hours = list(markettime.hours(trade_date))
    by_tie: dict[str, list[list[LimitedHour]]] = defaultdict(lambda: [[] for _ in hours])
    for limited in limited_hours(markettime.one_day(trade_date)):
        by_tie[limited.intertie][hours.index(limited.hour_ending)].append(limited)
    return by_tie


@page(Right.DISPATCH, writes=Right.DISPATCH)
def intertie(request: Request) -> HttpResponseBase:
    """Show one hour's flows on an intertie with a plan to relieve it. A post applies the plan."""
    tie = get_object_or_404(Intertie, pk=request.GET.get("intertie", "").replace("\0", ""))
    upcoming = markettime.position(timezone.now() + markettime.HOUR)
    filters = CrossingFilter(request, date=upcoming.trade_date, hour=upcoming.hour_ending)
    trade_date, cut = filters.get("date"), filters.get("cut") or None
    hour = filters.get("hour")
    if hour not in markettime.hours(trade_date):
        hour = 1

    if request.method == "POST":
        _apply_plan(request, tie, trade_date, hour, cut_exports_mw=cut)
        query = {"intertie": tie.code, "date": str(trade_date), "hour": hour}
        return redirect(reverse("tagging:intertie", query=query))

    crossing = interties.Crossing(tie, trade_date)
    slots = markettime.slots_of_hour(trade_date, hour)
    flows = [crossing.flows(slot) for slot in slots]
    limits = [crossing.limits[slot] for slot in slots]
    proposed = crossing.plan(hour, cut_exports_mw=cut)
    return pages.show(
        request,
        "tagging/intertie.html",
        title=f"{tie.code}, {trade_date} HE{hour}",
        tie=tie,
        filters=filters,
        flows=_levels_by_tag(flows),
        nets=list(map(_net, flows, limits)),
        limits=limits,
        has_limit=any(mw is not None for by_direction in limits for mw in by_direction.values()),
        interchange=[interties.interchange(trade_date)[tie.code][slot] for slot in slots],
        has_awards=interties.has_awards(trade_date),
        own_query=urlencode({**request.GET.dict(), "date": trade_date, "hour": hour}),
        plan=proposed,
        table=Table(request, proposed.steps, _PLAN_COLUMNS, empty="", size=None, exports={}),
        cut=cut,
    )


def _apply_plan(
    request: Request, tie: Intertie, trade_date: date, hour: int, *, cut_exports_mw: Decimal | None
) -> None:
    def plan_now() -> interties.Plan:
        return interties.Crossing(tie, trade_date).plan(hour, cut_exports_mw=cut_exports_mw)

    seen = request.POST.get("fingerprint", "")
    try:
        dispatching.apply_plan(plan_now, fingerprint=seen, actor=request.user, now=timezone.now())
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    else:
        messages.success(request, "The plan is applied and logged, and each SC has been told.")


def _levels_by_tag(
    flows_by_interval: list[list[relief.Flow]],
) -> list[tuple[_FlowNames, list[Fraction | None]]]:
    """Turn each interval's flows into a row for each tag, with its MW in each interval."""
    levels: dict[_FlowNames, list[Fraction | None]] = {}
    for interval, flows in enumerate(flows_by_interval):
        for flow in flows:
            names = _FlowNames(flow.direction, flow.sc, flow.tag_id, flow.priority)
            row = levels.setdefault(names, [None] * len(flows_by_interval))
            row[interval] = flow.final
    return sorted(levels.items())


def _net(flows: list[relief.Flow], limits: Mapping[str, Fraction | None]) -> _Net:
    net_mw = relief.net_schedule(flows)
    _, excess_mw = relief.overload(net_mw, limits)
    return _Net(net_mw, excess_mw)
