"""The administrator's page of hourly limits."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.urls import reverse

from portal import markettime
from portal.accounts.roles import Right
from portal.markettime import DateRange
from portal.masterfile.limits import operations, queries
from portal.masterfile.queries import master_file
from portal.web import pages
from portal.web.access import PageRequest, page
from portal.web.forms import DateField, DayFilter, Form, MegawattsField, choices
from portal.web.tables import Col, Table

_DAYS_SHOWN = 31


class LimitForm(Form):
    intertie = forms.ChoiceField()
    trade_date = DateField()
    hour_ending = forms.IntegerField(label="First hour ending")
    last_hour_ending = forms.IntegerField(label="Last hour ending", required=False)
    import_limit_mw = MegawattsField(label="Import limit, MW", required=False)
    export_limit_mw = MegawattsField(label="Export limit, MW", required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.offer("intertie", choices(sorted(master_file().ties), blank="Choose"))


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def hourly_limits(request: PageRequest) -> HttpResponseBase:
    filters = DayFilter(request)
    first = filters.get("date")
    dates = DateRange(first, first + (_DAYS_SHOWN - 1) * markettime.DAY)

    def save(**values: Any) -> str:
        operations.set_hours(actor=request.user, **values)
        messages.success(request, f"The limits of {values['intertie']} are saved.")
        return reverse("manage:limits", query={"date": str(values["trade_date"])})

    empty = f"No hourly limit is set for {dates}. Set one above, or load a table in Imports."
    columns = [Col(name) for name in queries.LimitedHour._fields]
    table = Table(request, list(queries.limited_hours(dates)), columns, empty=empty)
    return table.download() or pages.form(
        request,
        LimitForm(request.POST or None, initial={"trade_date": first}),
        save,
        "portal/limits.html",
        title="Hourly limits",
        filters=filters,
        table=table,
        dates=dates,
    )
