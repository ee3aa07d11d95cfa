"""Pages for making, reading and deciding requests, and the administrator's holidays."""

from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Case, When
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from portal import labels, markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.masterfile import kinds
from portal.masterfile.records import Record
from portal.registrations import effects, forms, models, operations, queries
from portal.registrations.parsing import proposal_from
from portal.registrations.proposals import RequestAction
from portal.web import pages, sorting
from portal.web.access import PageRequest, page
from portal.web.filters import text
from portal.web.forms import DateField
from portal.web.tables import Col, Table

# The right that each step needs. Any other step is a decision.
_RIGHTS = {
    "confirmed": Right.SUBMIT_REQUESTS,
    "withdrawn": Right.ENTER_REQUESTS,
    "commented": Right.COMMENT,
}

COLUMNS = [
    Col(
        "request",
        value=str,
        link=lambda row: reverse("requests:detail", args=[row.pk]),
        order_by="pk",
    ),
    Col("sc", "SC", value="sc_id"),
    Col("title", "Kind", order_by=sorting.words(queries.title_in_sql())),
    Col("name", "ID"),
    Col(
        "change",
        "What it changes",
        value="proposal.summary",
        style="prose",
        wording=lambda row: labels.in_sentence(row.proposal.summary),
    ),
    Col("effective_date", "Effective"),
]


class _Notes(Col):
    """A column of warnings in sentences, which must catch the eye but are too long for a badge."""

    def cell(self, row: Any) -> str:
        note = text(self.read(row))
        shown = format_html('<div class="note warning">{}</div>', note) if note else ""
        return format_html('<td class="{}">{}</td>', self.css if note else "", shown)


@page(Right.READ_REGISTRATIONS)
def requests(request: PageRequest) -> HttpResponseBase:
    filters = forms.RequestFilter(request)
    rows = queries.search(
        request.user, sc=filters.get("sc"), status=filters.get("status"), text=filters.get("q")
    )
    columns = [
        *COLUMNS,
        Col("status", style="status"),
        Col(
            "submitted_at",
            "Submitted",
            lambda row: None if row.is_unconfirmed else row.submitted_at,
            order_by=Case(
                When(status=models.Request.Status.UNCONFIRMED, then=None), default="submitted_at"
            ),
        ),
    ]
    empty = "No requests yet. A scheduler or a representative starts one above."
    table = Table(request, rows, columns, empty=empty)
    return pages.listing(
        request,
        "portal/requests.html",
        table,
        title="Requests",
        filters=filters,
        kinds=kinds.KINDS.values(),
        to_confirm=queries.to_confirm(request.user).count(),
    )


@page(Right.DECIDE_REQUESTS, writes=Right.DECIDE_REQUESTS)
def queue(request: PageRequest) -> HttpResponseBase:
    if request.method == "POST":
        return _approve_ticked(request)
    today = markettime.trade_date(timezone.now())
    plausibility = queries.Plausibility()
    on_settled_days = effects.Summaries(request.user)

    def notes(row: models.Request) -> str:
        return " ".join([*plausibility.warnings(row), on_settled_days.of(row)]).strip()

    columns = [
        *COLUMNS,
        Col(
            "warning",
            value=lambda row: queries.warning(row, today=today),
            style="status",
            order_by="effective_date",
        ),
        _Notes("", "Before you approve", notes, style="notes"),
    ]
    table = Table(
        request,
        queries.queue(request.user),
        columns,
        empty="Nothing awaits you. New requests from your SCs appear here.",
        tick=lambda row: f"{row.pk}:{row.version}",
    )
    return pages.listing(request, "portal/queue.html", table, title="Approvals")


def _approve_ticked(request: PageRequest) -> HttpResponseBase:
    versions = _ticked_versions(request)
    rows = queries.search(request.user).filter(pk__in=versions).order_by("effective_date", "pk")
    chosen = [(row, versions[str(row.pk)]) for row in rows if str(row.pk) in versions]
    refused = operations.approve_all(chosen, actor=request.user, now=timezone.now())
    for reason in refused.values():
        messages.error(request, reason)
    if approved := len(chosen) - len(refused):
        messages.success(request, f"Approved {approved} request{pluralize(approved)}.")
    elif not chosen:
        messages.warning(request, "Tick the requests to approve.")
    return redirect("requests:queue")


def _ticked_versions(request: PageRequest) -> dict[str, int]:
    """The version that was shown of each ticked request, by its ID. Each box sends "ID:version"."""
    versions = {}
    for ticked in request.POST.getlist("ticked"):
        pk, _, version = ticked.partition(":")
        if all(number.isdecimal() and len(number) < 10 for number in (pk, version)):
            versions[pk] = int(version)
    return versions


@page(Right.READ_REGISTRATIONS, writes=Right.COMMENT)
def detail(request: PageRequest, pk: int) -> HttpResponseBase:
    subject = get_object_or_404(queries.search(request.user), pk=pk)
    now = timezone.now()

    def save(*, step: str, version: int | None, comment: str) -> str:
        if not request.user.may(_RIGHTS.get(step, Right.DECIDE_REQUESTS)):
            raise PermissionDenied
        details: dict[str, Any] = {"actor": request.user, "now": now, "comment": comment}
        if step == "commented":
            operations.add_comment(subject, **details)
        elif step == "confirmed":
            operations.confirm(subject, **details)
            messages.success(request, f"{subject} is with your client representative.")
        elif step == "withdrawn":
            operations.withdraw(subject, **details)
        else:
            operations.decide(subject, step, version=version, **details)
        return request.path

    is_waiting = subject.is_unconfirmed or subject.status == models.Request.Status.SUBMITTED
    return pages.form(
        request,
        forms.StepForm(request.POST or None),
        save,
        "portal/request.html",
        title=f"{subject.title} {subject.name}",
        subject=subject,
        events=subject.events.select_related("actor"),
        may_withdraw=queries.may_withdraw(request.user, subject),
        implausible=queries.Plausibility().warnings(subject),
        effect=effects.of_approving(subject, request.user),
        obstacles=queries.obstacles(subject, now=now) if is_waiting else [],
        warning=queries.warning(subject, today=markettime.trade_date(now)) if is_waiting else "",
    )


@page(Right.ENTER_REQUESTS, writes=Right.ENTER_REQUESTS)
def new(request: PageRequest, kind: str) -> HttpResponseBase:
    return _form(request, _kind(kind), RequestAction.ADD, initial={})


@page(Right.ENTER_REQUESTS, writes=Right.ENTER_REQUESTS)
def amend(request: PageRequest, kind: str, pk: int, action: RequestAction) -> HttpResponseBase:
    """Ask to change or to retire an approved record."""
    rows = _kind(kind).model.objects.current().visible_to(request.user)
    target = get_object_or_404(rows, pk=pk).as_record()
    tomorrow = markettime.trade_date(timezone.now()) + markettime.DAY
    initial = kinds.cells_of(target) | {"start_date": str(max(tomorrow, target.start_date))}
    return _form(request, _kind(kind), action, initial=initial, target=target)


@page(Right.SUBMIT_REQUESTS, writes=Right.SUBMIT_REQUESTS)
def resubmit(request: PageRequest, pk: int) -> HttpResponseBase:
    earlier = get_object_or_404(queries.search(request.user), pk=pk)
    initial = earlier.record | {"reason": earlier.reason, "ticket": earlier.ticket}
    kind, target = kinds.KINDS[earlier.kind], earlier.proposal.target
    return _form(request, kind, earlier.action, initial=initial, target=target, earlier=earlier)


def _form(
    request: PageRequest,
    kind: kinds.RecordKind,
    action: str,
    *,
    initial: dict[str, str],
    target: Record | None = None,
    earlier: models.Request | None = None,
) -> HttpResponseBase:
    """The form for any request. ``target`` is its record, and ``earlier`` one to resubmit."""

    def save(*, reason: str, ticket: str, **cells: object) -> str:
        proposal = proposal_from(kind, action, cells, target=target)
        details: dict[str, Any] = {
            "actor": request.user,
            "now": timezone.now(),
            "reason": reason,
            "ticket": ticket,
        }
        if earlier:
            operations.resubmit(earlier, proposal, **details)
            saved = earlier
        else:
            saved = operations.submit(proposal, **details)
        if request.user.may(Right.SUBMIT_REQUESTS):
            messages.success(request, f"{saved} is with your client representative.")
        else:
            messages.success(request, f"{saved} is entered for {saved.sc_id}.")
        return reverse("requests:detail", args=[saved.pk])

    form = forms.RequestForm(
        request.POST or None,
        initial=initial,
        user=request.user,
        kind=kind,
        action=action,
        sc=initial.get("sc", ""),
    )
    title = models.Request(kind=kind.slug, action=action).title
    calendar = _notice(request.POST or initial, action) if kind is kinds.ALTERNATE else {}
    return pages.form(
        request,
        form,
        save,
        "portal/request_form.html",
        title=f"{title} {target.name}" if target else f"New request: {title}",
        button=_button(request.user, earlier),
        target=target,
        **calendar,
    )


def _button(user: User, earlier: models.Request | None) -> str:
    if not user.may(Right.SUBMIT_REQUESTS):
        return "Send to the SC to confirm"
    return "Resubmit" if earlier and not earlier.is_unconfirmed else "Submit"


@page(Right.ENTER_REQUESTS)
def notice(request: PageRequest) -> HttpResponseBase:
    """The calendar beside the form, as the date is typed."""
    action = RequestAction.ADD if "start_date" in request.GET else RequestAction.RETIRE
    return pages.show(request, "portal/notice.html", **_notice(request.GET, action))


def _notice(typed: Any, action: str) -> dict[str, Any]:
    """The context of the calendar: the notice from now, and the date typed for the move."""
    moves_on = None
    with suppress(ValidationError):
        if action == RequestAction.RETIRE:
            moves_on = DateField().clean(typed.get("end_date")) + markettime.DAY
        else:
            moves_on = DateField().clean(typed.get("start_date"))
    return {"notice": queries.notice(timezone.now()), "moves_on": moves_on}


def _kind(slug: str) -> kinds.RecordKind:
    if slug not in kinds.KINDS:
        raise Http404
    return kinds.KINDS[slug]


class _Holiday(NamedTuple):
    day: date
    name: str


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def holidays(request: PageRequest) -> HttpResponseBase:
    this_year = markettime.trade_date(timezone.now()).year
    known_years = {str(year): year for year in markettime.YEARS}
    year = known_years.get(request.GET.get("year", ""), this_year)

    def save(*, day: Any, name: str) -> str:
        operations.set_holiday(actor=request.user, day=day, name=name)
        messages.success(request, f"{day} is now {name or 'a working day'}.")
        return f"{request.path}?year={day.year}"

    columns = [
        Col("date", value="day"),
        Col("weekday", value=lambda row: f"{row.day:%A}", order_by=lambda row: row.day.weekday()),
        Col("name"),
    ]
    rows = [_Holiday(day, name) for day, name in queries.calendar().holidays_in(year).items()]
    table = Table(request, rows, columns, empty="There are none.")
    form = forms.HolidayForm(request.POST or None)
    return table.download() or pages.form(
        request,
        form,
        save,
        "portal/holidays.html",
        title=f"Holidays in {year}",
        year=year,
        table=table,
    )
