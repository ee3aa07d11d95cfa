"""The administrator's page of feeds."""

from typing import Any

from django.conf import settings
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from portal.accounts.roles import Right
from portal.feeds import operations, queries
from portal.feeds.forms import ExpectationForm
from portal.feeds.models import Expectation
from portal.masterfile.queries import sc_codes
from portal.web import pages
from portal.web.access import PageRequest, action, page
from portal.web.tables import Col, Table


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def feeds(request: PageRequest) -> HttpResponseBase:
    now = timezone.now()
    scs = sc_codes(request.user)

    def save(**values: Any) -> str:
        operations.expect(actor=request.user, now=now, **values)
        return request.path

    columns = [
        Col("feed", value="feed.label"),
        Col("sc"),
        Col("arrived_at", "Last arrived", value=lambda status: status.arrived_at or "never"),
        Col("state", value=_state, style="status"),
    ]
    overdue_first = sorted(queries.statuses(scs, now=now), key=lambda status: not status.is_overdue)
    table = Table(request, overdue_first, columns, empty="")
    return table.download() or pages.form(
        request,
        ExpectationForm(request.POST or None, scs=scs),
        save,
        "portal/feeds.html",
        title="Feeds",
        table=table,
        expectations=Expectation.objects.all(),
        inbox=settings.INBOX,
    )


def _state(status: queries.FeedStatus) -> str:
    if status.due_at is None:
        return "unwatched"
    if status.is_overdue:
        return "overdue"
    return "on time" if status.arrived_at else "waiting"


@action(Right.ADMINISTER)
def remove(request: PageRequest, pk: int) -> HttpResponseBase:
    operations.stop_expecting(get_object_or_404(Expectation, pk=pk), actor=request.user)
    return redirect("manage:feeds")
