"""The administrator's pages of SCs, interties and dedicated rights."""

from datetime import date
from functools import partial
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Prefetch
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.accounts.roles import Right, Role
from portal.audit import queries as audit
from portal.effects.web import write_once_confirmed
from portal.masterfile import forms, operations, queries, reference
from portal.masterfile.models import Dated, DedicatedRight, Intertie, SchedulingCoordinator
from portal.masterfile.timelines import Timeline
from portal.web import pages
from portal.web.access import PageRequest, action, page
from portal.web.buttons import Link, button
from portal.web.forms import DateField
from portal.web.tables import Col, Table

_EDITS_SHOWN = 50


@page(Right.ADMINISTER)
def scs(request: PageRequest) -> HttpResponseBase:
    reps: Any = Prefetch("users", User.objects.filter(role=Role.CLIENT_REP, is_active=True), "reps")
    columns = [
        Col("sc", value="code", link=lambda sc: reverse("manage:sc", query={"code": sc.pk})),
        Col("name"),
        Col("pse_codes", "PSE codes"),
        Col(
            "representatives", value=lambda sc: [user.email for user in sc.reps] or "none assigned"
        ),
        Col("supplies_own_data", "Supplies its own data"),
        _next_change(SchedulingCoordinator),
    ]
    rows = queries.as_on(_today(), SchedulingCoordinator.objects.prefetch_related(reps))
    table = Table(
        request, rows, columns, empty="There are no SCs. Add one, or load them in Imports."
    )
    add = Link("Add an SC", reverse("manage:sc"))
    return pages.listing(
        request, "portal/manage.html", table, title="Scheduling coordinators", add=add
    )


@page(Right.ADMINISTER)
def interties(request: PageRequest) -> HttpResponseBase:
    columns = [
        Col(
            "intertie",
            value="code",
            link=lambda tie: reverse("manage:intertie", query={"code": tie.pk}),
        ),
        *map(Col, Intertie.DATED),
        _next_change(Intertie),
    ]
    empty = "There are no interties. Add one, or load them in Imports."
    table = Table(request, queries.as_on(_today(), Intertie.objects.all()), columns, empty=empty)
    add = Link("Add an intertie", reverse("manage:intertie"))
    return pages.listing(request, "portal/manage.html", table, title="Interties", add=add)


def _next_change(model: type[Dated]) -> Col:
    """A column of the date on which each row's values next change."""
    timelines = queries.timelines(model)
    today = _today()

    def first_date(row: Dated) -> date | None:
        return min((day for day in timelines[row.pk].changes if day > today), default=None)

    return Col("next_change", value=first_date)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def sc(request: PageRequest) -> HttpResponseBase:
    return _edit(request, SchedulingCoordinator, forms.ScForm, back="manage:scs")


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def intertie(request: PageRequest) -> HttpResponseBase:
    return _edit(request, Intertie, forms.IntertieForm, back="manage:interties")


def _edit(
    request: PageRequest, model: type[Dated], form_class: type[forms.ReferenceForm], *, back: str
) -> HttpResponseBase:
    """The page that adds an SC or an intertie or, given its code, edits one."""
    # A code may hold a slash, so it is in the query and not the path.
    code = request.GET.get("code", "").replace("\0", "")
    timeline, initial = Timeline(), {}
    if code:
        get_object_or_404(model, pk=code)
        timeline = queries.timelines(model)[code]
        # Some of today's hours have flowed already, so an edit starts tomorrow.
        tomorrow = _today() + markettime.DAY
        initial = {"code": code, "start_date": tomorrow, **timeline.nearest(tomorrow)}
    if code and "cancel" in request.POST:
        return _cancel_change(request, model, code)
    form = form_class(request.POST or None, initial=initial)

    def save(**values: Any) -> str:
        edit, name = form.edit(), values["code"]
        write = partial(
            reference.edit,
            model,
            actor=request.user,
            is_new=not code,
            code=name,
            start_date=edit.start_date,
            **edit.values,
        )
        when = f"from {edit.start_date}" if edit.start_date else "for all dates"
        question = f"Save {name} {when}?"
        write_once_confirmed(request, write, question=question, back=request.get_full_path())
        is_dated = not edit.values.keys().isdisjoint(model.DATED)
        messages.success(request, f"{name} is saved {when}." if is_dated else f"{name} is saved.")
        return reverse(back)

    return pages.form(
        request,
        form,
        save,
        "portal/reference.html",
        title=code or f"New {model._meta.verbose_name}",
        back=reverse(back),
        names=model.DATED,
        periods=_history(model, timeline),
        edits=audit.about(code, action=model.SLUG)[:_EDITS_SHOWN] if code else [],
    )


def _history(model: type[Dated], timeline: Timeline) -> list[dict[str, Any]]:
    """A row for each period of the timeline, the latest first."""
    return [
        {
            "dates": dates,
            "cells": [values[name] for name in model.DATED],
            "is_change": dates.first != timeline.start_date,
        }
        for dates, values in reversed(timeline.periods)
    ]


def _cancel_change(request: PageRequest, model: type[Dated], code: str) -> HttpResponseBase:
    here = request.get_full_path()
    try:
        start = DateField().clean(request.POST["cancel"])
        write = partial(
            reference.cancel_change, model, actor=request.user, code=code, start_date=start
        )
        question = f"Take back the change to {code} from {start}?"
        write_once_confirmed(request, write, question=question, back=here)
        messages.success(request, f"The change from {start} is taken back.")
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return redirect(here)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def rights(request: PageRequest) -> HttpResponseBase:
    def save(*, por: str, pod: str) -> str:
        write = partial(operations.add_right, actor=request.user, por=por, pod=pod)
        question = f"Add the right from {por} to {pod}?"
        write_once_confirmed(request, write, question=question, back=request.path)
        return request.path

    def remove(right: DedicatedRight) -> str:
        url = reverse("manage:remove_right", args=[right.pk])
        return button(request, "Remove", url, confirm="Remove this right?")

    columns = [Col("por", "POR"), Col("pod", "POD"), Col("", "Action", remove)]
    current = DedicatedRight.objects.current().order_by("por", "pod")
    return pages.form(
        request,
        forms.RightForm(request.POST or None),
        save,
        "portal/rights.html",
        title="Dedicated rights",
        button="Add",
        table=Table(request, current, columns, "There are none. Add one above.", exports={}),
    )


@action(Right.ADMINISTER)
def remove_right(request: PageRequest, pk: int) -> HttpResponseBase:
    right = get_object_or_404(DedicatedRight.objects.current(), pk=pk)
    write = partial(operations.remove_right, right, actor=request.user)
    back = "manage:rights"
    question = f"Remove the right from {right.por} to {right.pod}?"
    write_once_confirmed(request, write, question=question, back=reverse(back))
    return redirect(back)


def _today() -> date:
    return markettime.trade_date(timezone.now())
