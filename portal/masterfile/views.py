"""The Master File's page. The administrator's pages were released here, and still import."""

from collections.abc import Callable
from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html

from portal.accounts.roles import Right
from portal.masterfile import forms, kinds, queries
from portal.masterfile.reference_views import intertie as intertie
from portal.masterfile.reference_views import interties as interties
from portal.masterfile.reference_views import remove_right as remove_right
from portal.masterfile.reference_views import rights as rights
from portal.masterfile.reference_views import sc as sc
from portal.masterfile.reference_views import scs as scs
from portal.web import pages
from portal.web.access import PageRequest, page
from portal.web.tables import Col, Table


@page(Right.READ_REGISTRATIONS)
def master_file(request: PageRequest) -> HttpResponseBase:
    filters = forms.RecordFilter(request)
    kind = kinds.KINDS[filters.get("kind")]
    on = filters.get("on") or None
    records = queries.search(request.user, kind, on=on, sc=filters.get("sc"), text=filters.get("q"))
    names = dict.fromkeys([*(column.name for column in kind.layout.columns), "sc"])
    columns = [Col(name, value=_cell(name)) for name in names]
    if kind is kinds.RESOURCE and on:
        registered = queries.master_file()

        def tagged_at(row: Any) -> object:
            return registered.intertie_of(row.as_record(), on)

        columns.append(Col("tagged_at", "Tagged that day at", tagged_at, order_by=tagged_at))
    if request.user.may(Right.ENTER_REQUESTS):
        columns.append(Col("", "Ask to", value=lambda row: _links(kind, row.pk)))
    empty = f"No {kind.plural} are approved. They are added through Requests, or loaded in Imports."
    table = Table(request, records, columns, empty=empty)
    return pages.listing(request, "page/list.html", table, title="Master File", filters=filters)


def _cell(name: str) -> Callable[[Any], object]:
    return lambda row: row.serializable_value(name)


def _links(kind: kinds.RecordKind, pk: int) -> str:
    change = reverse("requests:change", args=[kind.slug, pk])
    retire = reverse("requests:retire", args=[kind.slug, pk])
    if kind is kinds.ALTERNATE:
        return format_html('<a href="{}">Revert</a>', retire)
    return format_html('<a href="{}">Change</a> or <a href="{}">retire</a>', change, retire)
