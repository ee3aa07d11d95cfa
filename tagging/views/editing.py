"""A scheduler's pages: write, correct, copy, adjust and withdraw tags."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.files import times
from portal.files.cells import Style
from portal.masterfile.queries import sc_codes
from portal.web import pages
from portal.web.access import Request, action, page
from portal.web.forms import DayFilter
from tagging import models
from tagging.forms import faults
from tagging.forms.changes import ActualsForm, AdjustForm
from tagging.forms.filters import KeyFilter
from tagging.forms.tag import TagForm, initial_from
from tagging.operations import scheduling
from tagging.queries import comparison, days, tags
from tagging.rules import drafting
from tagging.rules.book import CheckedTag
from tagging.rules.comparison import first_fix
from tagging.views import hours
from tagging.views.tags import fits_the_form, versions


def current(request: Request, pk: int) -> models.Verdict:
    """Return the current verdict on the tag that any of its versions names, or raise a 404."""
    row: models.Verdict = get_object_or_404(versions(request, pk), replaced_in=None)
    return row


def hour_asked(request: Request) -> datetime:
    """Return the hour that a link names, or else the next one."""
    try:
        return times.instant(request.GET.get("hour", ""), Style())
    except ValueError:
        return markettime.floor(timezone.now(), markettime.HOUR) + markettime.HOUR


@page(Right.SCHEDULE, writes=Right.SCHEDULE)
def new(request: Request) -> HttpResponseBase:
    """Write a tag. The form is blank or, given a market ID, filled in from that ID's award."""
    wanted = KeyFilter(request)
    trade_date = wanted.get("date")
    initial: dict[str, Any] = {"trade_date": trade_date, "sc": wanted.get("sc")}
    if wanted.get("market_id") and request.method != "POST":
        day = days.day(wanted.get("sc"), trade_date)
        draft = tags.draft_for(day, wanted.key, wanted.get("hours").split(","), now=timezone.now())
        if draft is None:
            raise Http404
        initial = _with_new_id(draft)
        if draft.is_new_path:
            messages.info(request, "You have no earlier tag there. Check the path outside CAISO.")
    return _edit(request, initial, title="New tag")


@page(Right.SCHEDULE, writes=Right.SCHEDULE)
def copy(request: Request, pk: int) -> HttpResponseBase:
    """Write a tag that repeats another's last day on a later date."""
    tag = current(request, pk).tag.value
    today = markettime.trade_date(timezone.now())
    target = DayFilter(request, date=max(today, tag.days[-1] + markettime.DAY)).get("date")
    draft = drafting.copy_of(tag, source=tag.days[-1], target=target)
    return _edit(request, _with_new_id(draft), title=f"Copy of {tag.tag_id}")


@page(Right.SCHEDULE, writes=Right.SCHEDULE)
def correct(request: Request, pk: int) -> HttpResponseBase:
    """Rewrite a tag under the same ID. If that is no longer allowed, offer the next best thing."""
    row = current(request, pk)
    tag = row.tag.value
    reason = scheduling.why_not_correctable(row, now=timezone.now())
    if reason and request.method != "POST":
        messages.info(request, reason)
        if row.counts:
            return redirect("tagging:tag", pk)
        return redirect(reverse("tagging:copy", args=[pk], query={"date": str(tag.days[-1])}))
    if not fits_the_form(tag):
        messages.error(request, "This tag's profile does not fit the form. Correct it in a file.")
        return redirect("tagging:tag", pk)
    draft = drafting.copy_of(tag, source=tag.days[0], target=tag.days[0])
    initial = initial_from(draft) | {"tag_id": tag.tag_id}
    return _edit(request, initial, title=f"Correct {tag.tag_id}", replace=True)


def _with_new_id(draft: drafting.TagDraft) -> dict[str, Any]:
    return initial_from(draft) | {"tag_id": tags.unused_id(draft)}


def _edit(
    request: Request, initial: Mapping[str, Any], *, title: str, replace: bool = False
) -> HttpResponseBase:
    """Show the tag form with its verdict. Only the Submit button stores: other posts are checks."""
    now, scs = timezone.now(), sc_codes(request.user)
    form = TagForm(request.POST or None, scs=scs, initial=initial)
    # A draft is checked too, so that its verdict shows before a key is pressed.
    judged = form if form.is_bound else TagForm(initial, scs=scs, initial=initial)
    for name in ("sc", "tag_id"):  # A correction keeps both.
        form.fields[name].disabled = judged.fields[name].disabled = replace
    checked = None
    if judged.is_valid():
        try:
            tag = judged.tag(now=now)
            checked = tags.dry_run(tag, now=now)
            if "submit" in request.POST:
                row = scheduling.submit(tag, actor=request.user, now=now, replace=replace)
                return redirect("tagging:tag", row.tag_id)
        except ValidationError as error:
            pages.add_errors(judged, error)
    # While the user types, the page asks only for its verdict panel.
    is_live = request.headers.get("HX-Target") == "verdict"
    return pages.show(
        request,
        "tagging/live_verdict.html" if is_live else "tagging/edit.html",
        title=title,
        form=form,
        checked=checked,
        problems=judged.problems() if form.is_bound or "tag_id" in initial else [],
        **_marked_up(form, judged, checked, now),
    )


def _marked_up(
    form: TagForm, judged: TagForm, checked: CheckedTag | None, now: datetime
) -> dict[str, Any]:
    """Mark the form's faulty cells, and give what is shown of the tag's awards."""
    compared, faulty = [], {}
    if checked:
        compared = comparison.compare(checked, estimate=comparison.estimator(now=now))
        faulty = faults.faulty_cells(checked.findings, judged.cleaned_data)
    form.mark(faulty)
    faulty |= dict.fromkeys(form.errors if form.is_bound else (), "")
    marks = {"faulty": faulty, "awards": hours.awards_by_hour(compared)}
    return {"hours": hours.table(compared), "marks": marks}


@page(Right.SCHEDULE, writes=Right.SCHEDULE)
def adjust(request: Request, pk: int) -> HttpResponseBase:
    """Change some hours of a tag. The form opens on the change that would match its award."""
    row, now = current(request, pk), timezone.now()
    tag, hour = row.tag, hour_asked(request)

    def save(**values: Any) -> str:
        if scheduling.adjust(tag, actor=request.user, now=now, **values):
            messages.success(request, "The tag is adjusted.")
        else:
            why = "That is after T-20, or raises what a dispatcher cut"
            messages.warning(request, f"{why}, so it waits for a dispatcher.")
        return reverse("tagging:tag", args=[pk])

    form = AdjustForm(request.POST or None, tag=tag.value, hour=hour)
    compared = comparison.compare(
        row.checked,
        estimate=comparison.estimator(now=now),
        within=form.dates_from_start,
        amended={tag.tag_id: tag.amended},
    )
    if fix := first_fix(compared, row.checked, since=hour):
        form.suggest(fix)
    return pages.form(
        request,
        form,
        save,
        "tagging/adjust.html",
        title=f"Adjust {tag}",
        hours=hours.table(compared),
        fix=fix,
        row=row,
    )


@page(Right.SCHEDULE, writes=Right.SCHEDULE)
def actuals(request: Request, pk: int) -> HttpResponseBase:
    tag, now = current(request, pk).tag, timezone.now()
    form = ActualsForm(request.POST or None, tag=tag.value, now=now)

    def save(**values: Any) -> str:
        typed = {
            form.hours[name]: mwh
            for name, mwh in values.items()
            if mwh is not None and mwh != form[name].initial
        }
        if typed:
            scheduling.enter_actuals(tag, actor=request.user, now=now, mwh_by_hour=typed)
        return reverse("tagging:tag", args=[pk])

    intro = "" if form.fields else "No hour of this tag has ended yet."
    return pages.form(
        request, form, save, title=f"Actual values for {tag}", intro=intro, layout="compact"
    )


@action(Right.SCHEDULE)
def withdraw(request: Request, pk: int) -> HttpResponseBase:
    try:
        scheduling.withdraw(current(request, pk).tag, actor=request.user, now=timezone.now())
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return redirect("tagging:tag", pk)
