"""The Master File, and the administrator's pages of reference data."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.db.models import Prefetch
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html

from portal.accounts.models import User
from portal.accounts.roles import Right, Role
from portal.masterfile import forms, kinds, operations, queries
from portal.masterfile.models import DedicatedRight, Intertie, SchedulingCoordinator
from portal.web import pages
from portal.web.access import Request, action, page
from portal.web.tables import Col, Table


@page(Right.READ_REGISTRATIONS)
def master_file(request: Request) -> HttpResponseBase:
    filters = forms.RecordFilter(request)
    kind, on = kinds.KINDS[filters.get("kind")], filters.get("on") or None
    found = queries.search(request.user, kind, on=on, sc=filters.get("sc"), text=filters.get("q"))
    names = dict.fromkeys([*(column.name for column in kind.layout.columns), "sc"])
    columns = [Col(name, value=_cell(name)) for name in names]
    if kind is kinds.RESOURCE and on:
        registered = queries.master_file()
        columns.append(
            Col(
                "tagged_at",
                "Tagged that day at",
                lambda r: registered.intertie_of(r.as_record(), on),
            )
        )
    if request.user.may(Right.ENTER_REQUESTS):
        columns.append(Col("", "Ask to", value=lambda row: _links(kind, row.pk)))
    empty = (
        f"No approved {kind.plural} match. They are added through Requests, or loaded in Imports."
    )
    table = Table(request, found, columns, empty=empty)
    return pages.listing(request, "page/list.html", table, title="Master File", filters=filters)


def _cell(name: str) -> Callable[[Any], object]:
    return lambda row: row.serializable_value(name)


def _links(kind: kinds.Kind, pk: int) -> str:
    change, retire = (
        reverse(f"requests:{name}", args=[kind.slug, pk]) for name in ("change", "retire")
    )
    if kind is kinds.ALTERNATE:
        return format_html('<a href="{}">Revert</a>', retire)
    return format_html('<a href="{}">Change</a> or <a href="{}">retire</a>', change, retire)


@page(Right.ADMINISTER)
def scs(request: Request) -> HttpResponseBase:
    reps: Any = Prefetch("users", User.objects.filter(role=Role.CLIENT_REP, is_active=True), "reps")
    columns = [
        Col("sc", value="code", link=lambda sc: reverse("manage:sc", query={"code": sc.pk})),
        Col("name"),
        Col("pse_codes", "PSE codes"),
        Col(
            "representatives", value=lambda sc: [user.email for user in sc.reps] or "none assigned"
        ),
        Col("supplies_own_data", "Supplies its own data"),
    ]
    found = SchedulingCoordinator.objects.prefetch_related(reps)
    table = Table(
        request, found, columns, empty="There are no SCs. Add one, or load them in Imports."
    )
    add = ("Add an SC", reverse("manage:sc"))
    return pages.listing(
        request, "portal/manage.html", table, title="Scheduling coordinators", add=add
    )


@page(Right.ADMINISTER)
def interties(request: Request) -> HttpResponseBase:
    columns = [
        Col(
            "intertie",
            value="code",
            link=lambda tie: reverse("manage:intertie", query={"code": tie.pk}),
        ),
        *map(
            Col,
            (
                "tag_point",
                "adjacent_bas",
                "zone",
                "price_node",
                "import_limit_mw",
                "export_limit_mw",
            ),
        ),
    ]
    empty = "There are no interties. Add one, or load them in Imports."
    table = Table(request, Intertie.objects.all(), columns, empty=empty)
    add = ("Add an intertie", reverse("manage:intertie"))
    return pages.listing(request, "portal/manage.html", table, title="Interties", add=add)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def sc(request: Request) -> HttpResponseBase:
    return _edit(request, SchedulingCoordinator, forms.ScForm, back="manage:scs")


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def intertie(request: Request) -> HttpResponseBase:
    return _edit(request, Intertie, forms.IntertieForm, back="manage:interties")


def _edit(
    request: Request, model: Any, form: type[forms.ReferenceForm], *, back: str
) -> HttpResponseBase:
    """A code may hold a slash, so it is in the query and not the path."""
    code = request.GET.get("code", "").replace("\0", "")
    initial = vars(get_object_or_404(model, pk=code)) if code else {}

    def save(**values: Any) -> str:
        operations.edit(model, actor=request.user, is_new=not code, **values)
        messages.success(request, f"{values['code']} is saved.")
        return reverse(back)

    title = code or f"New {model._meta.verbose_name}"
    return pages.form(request, form(request.POST or None, initial=initial), save, title=title)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def rights(request: Request) -> HttpResponseBase:
    def save(*, por: str, pod: str) -> str:
        operations.add_right(actor=request.user, por=por, pod=pod)
        return request.path

    found = DedicatedRight.objects.current().order_by("por", "pod")
    form = forms.RightForm(request.POST or None)
    return pages.form(
        request,
        form,
        save,
        "portal/rights.html",
        title="Dedicated rights",
        button="Add",
        rights=found,
    )


@action(Right.ADMINISTER)
def remove_right(request: Request, pk: int) -> HttpResponseBase:
    operations.remove_right(
        get_object_or_404(DedicatedRight.objects.current(), pk=pk), actor=request.user
    )
    return redirect("manage:rights")
