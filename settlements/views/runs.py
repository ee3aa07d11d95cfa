"""Runs, and the inputs that they need."""

from datetime import date
from decimal import Decimal

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Case, Q, Value, When
from django.db.models.functions import NullIf
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.exact import price_text
from portal.files.export import Export
from portal.imports.models import Upload
from portal.jobs.models import Job
from portal.markettime import DateRange
from portal.web import downloads, pages
from portal.web.access import Request, action, page
from portal.web.tables import Col, Table
from settlements import exports
from settlements.forms import MonthFilter, PriceFilter, RunForm
from settlements.models import Price, RunItem
from settlements.operations import runs as operations
from settlements.queries import coverage as coverage_queries
from settlements.queries import prices as price_queries
from settlements.queries import runs as queries
from settlements.views import links

_RECENT = 20

# These say in SQL what a run's columns show, as a run may have an item for each SC for years.
_RESULT = Case(
    When(Q(job__isnull=False) & ~Q(job__state=Job.State.DONE), then="job__state"),
    When(wrote_statement=True, then=Value("written")),
    default=Value("unchanged"),
)
_KNOWN_AMOUNT = Case(
    When(statement__incomplete_count__gt=0, statement__charge_amount=0, then=None),
    default="statement__charge_amount",
)
_NAMED = 4


@page(Right.READ_CHARGES, writes=Right.START_RUNS)
def index(request: Request) -> HttpResponseBase:
    def save(*, first_date: date, last_date: date | None, rules: str) -> str:
        dates = DateRange(first_date, last_date or first_date)
        run = operations.start_run(dates=dates, rules=rules, actor=request.user)
        return reverse("settlements:run", args=[run.pk])

    columns = [
        Col(
            "run",
            value=lambda p: str(p.run),
            link=lambda p: reverse("settlements:run", args=[p.run.pk]),
        ),
        Col("dates", "Trade dates", value=lambda p: str(p.dates)),
        Col(
            "rules",
            "Rule set",
            value=lambda p: p.run.rules or ("all" if p.is_under_several_rule_sets else "in force"),
        ),
        Col("trigger", "Started by", value=lambda p: p.run.get_trigger_display()),
        Col("started_at", "Started", value="run.started_at"),
        Col("state", style="status"),
        Col("statement_count", "Statements", value="total"),
        Col("written_count", "Written", value="written"),
    ]
    recent = queries.progress(request.user, list(queries.runs(request.user)[:_RECENT]))
    table = Table(
        request, recent, columns, empty="No runs yet. The nightly run starts at 02:00 Pacific."
    )
    yesterday = markettime.trade_date(timezone.now()) - markettime.DAY
    initial = {"first_date": yesterday} | request.GET.dict()
    return table.download() or pages.form(
        request,
        RunForm(request.POST or None, initial=initial),
        save,
        "settlements/runs.html",
        title="Runs",
        table=table,
        may_start=bool(queries.scs_to_settle(request.user)),
    )


@action(Right.START_RUNS)
def settle_import(request: Request, pk: int) -> HttpResponseBase:
    upload = get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)
    try:
        run = operations.settle_import(upload, actor=request.user, now=timezone.now())
    except ValidationError as refusal:
        messages.error(request, " ".join(refusal.messages))
        return redirect("imports:detail", pk)
    return redirect("settlements:run", run.pk)


@page(Right.READ_CHARGES)
def detail(request: Request, pk: int) -> HttpResponseBase:
    run = get_object_or_404(queries.runs(request.user), pk=pk)
    columns = [
        Col("trade_date"),
        Col("sc", value="sc_id"),
        Col("rules", "Rule set"),
        Col("result", value=queries.result_of, style="status", order_by=_RESULT),
        Col(
            "statement",
            value=lambda item: item.statement and f"Version {item.statement.version}",
            link=lambda item: (
                reverse("settlements:statement", args=[item.statement_id])
                if item.statement_id
                else ""
            ),
            order_by="statement__version",
        ),
        Col(
            "amount",
            value=lambda item: item.statement and item.statement.totals.known_amount,
            link=_deviations_url,
            order_by=_KNOWN_AMOUNT,
        ),
        Col(
            "incomplete",
            value=lambda item: item.statement and item.statement.totals.gap,
            style="status",
            order_by=NullIf("statement__incomplete_count", 0),
        ),
    ]
    if request.user.is_admin:
        columns.append(
            Col(
                "error",
                value=lambda item: item.job.error if item.job else "",
                style="long",
                order_by="job__error",
            )
        )
    [progress] = queries.progress(request.user, [run])
    table = Table(request, queries.items(request.user, run), columns, empty="")
    return pages.listing(
        request,
        "settlements/run.html",
        table,
        title=str(run),
        progress=progress,
        lines_url=links.lines(progress.dates, rules=run.rules),
    )


def _deviations_url(item: RunItem) -> str:
    """On its own statement, which a later run may have replaced."""
    if item.statement is None or item.statement.totals.known_amount is None:
        return ""
    return reverse("settlements:statement", args=[item.statement_id], fragment="deviations-table")


@page(Right.READ_CHARGES)
def coverage(request: Request) -> HttpResponseBase:
    today = markettime.trade_date(timezone.now())
    filters = MonthFilter(request, month=today)
    scs = [filters.get("sc")] if filters.get("sc") else filters.scs
    month = markettime.month_of(filters.get("month"))
    found = coverage_queries.coverage(
        scs, DateRange(month.first, min(month.last, today + markettime.DAY))
    )

    def lacking(name: str) -> Col:
        def read(row: coverage_queries.Coverage) -> str:
            missing = getattr(row, name)
            if "export" not in request.GET and len(missing) > _NAMED:
                missing = [*missing[: _NAMED - 1], f"{len(missing) - _NAMED + 1} more"]
            if missing:
                return f"missing {', '.join(missing)}"
            if name == "prices" and not row.interties:
                return "unchecked, as no intertie is in use"
            return "loaded" if scs else "unchecked, as there is no SC"

        return Col(name, value=read, style="status")

    columns = [Col("trade_date"), *map(lacking, ("awards", "tags", "prices", "demand"))]
    table = Table(request, found[::-1], columns, empty="That month has not begun.")
    return pages.listing(
        request, "settlements/inputs.html", table, title="Coverage", filters=filters
    )


@page(Right.READ_CHARGES)
def prices(request: Request) -> HttpResponseBase:
    filters = PriceFilter(request)
    wanted = {"node__icontains": filters.get("q")}
    columns = [
        Col("node", link=lambda row: reverse("settlements:price", args=[row.pk])),
        *map(Col, ("market", "tie")),
        Col(
            "loaded",
            value=lambda row: f"{len(_lmps(row))} of {len(row.slots)}",
            style="number",
            order_by=lambda row: len(_lmps(row)) / len(row.slots),
        ),
        Col(
            "lowest",
            value=lambda row: price_text(min(_lmps(row))),
            style="number",
            order_by=lambda row: min(_lmps(row)),
        ),
        Col(
            "highest",
            value=lambda row: price_text(max(_lmps(row))),
            style="number",
            order_by=lambda row: max(_lmps(row)),
        ),
    ]
    found = (
        Price.objects.current()
        .filter(trade_date=filters.get("date"), **wanted)
        .order_by("node", "market", "tie")
    )
    table = Table(
        request,
        found,
        columns,
        empty="No prices are loaded for this date. An administrator loads them.",
    )
    if request.GET.get("export"):
        export = exports.prices(markettime.one_day(filters.get("date")), **wanted)
        return downloads.csv(f"prices {filters.get('date')}", _in_order_of(table, export))
    return pages.show(
        request, "settlements/inputs.html", title="Prices", filters=filters, table=table
    )


def _lmps(price: Price) -> list[Decimal]:
    return [Decimal(slot) for slot in price.slots if slot]


def _in_order_of(table: Table, export: Export) -> Export:
    """The export has a row for each interval, where the table has one for each day of prices."""
    if table.sort is None:
        return export
    places = {(price.node, price.market, price.tie): n for n, price in enumerate(table.ordered)}
    records = sorted(
        export.records(), key=lambda r: places.get((r["node"], r["market"], r["tie"]), len(places))
    )
    return Export(export.header, [tuple(record.values()) for record in records])


@page(Right.READ_CHARGES)
def price(request: Request, pk: int) -> HttpResponseBase:
    row = get_object_or_404(Price.objects.select_related("added_in"), pk=pk)
    key = {name: getattr(row, name) for name in Price.KEY}
    return pages.show(
        request,
        "settlements/price.html",
        title=f"{row.node}, {row.market} prices on {row.trade_date}",
        row=row,
        lmps=list(price_queries.lmps(row)),
        versions=Price.objects.filter(**key)
        .select_related("added_in")
        .defer("slots")
        .order_by("pk"),
    )
