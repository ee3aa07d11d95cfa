"""The pages of runs, and of the inputs that they need."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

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

_RECENT_RUNS = 20
_MOST_NAMED = 4  # A cell of the coverage table names no more than this many things.

# These let the database sort a run's items by what their columns show. A run may have an item for
# each SC on each day for years, which is too many to sort in Python.
_RESULT = Case(
    When(Q(job__isnull=False) & ~Q(job__state=Job.State.DONE), then="job__state"),
    When(wrote_statement=True, then=Value("written")),
    default=Value("unchanged"),
)
_KNOWN_AMOUNT = Case(
    When(statement__incomplete_count__gt=0, statement__charge_amount=0, then=None),
    default="statement__charge_amount",
)


@page(Right.READ_CHARGES, writes=Right.START_RUNS)
def index(request: Request) -> HttpResponseBase:
    """List the recent runs, and start another."""

    def save(*, first_date: date, last_date: date | None, rules: str) -> str:
        dates = DateRange(first_date, last_date or first_date)
        run = operations.start_run(dates=dates, rules=rules, actor=request.user)
        return reverse("settlements:run", args=[run.pk])

    table = _runs_table(request)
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


def _runs_table(request: Request) -> Table:
    columns = [
        Col(
            "run",
            value=lambda progress: str(progress.run),
            link=lambda progress: reverse("settlements:run", args=[progress.run.pk]),
        ),
        Col("dates", "Trade dates", value=lambda progress: str(progress.dates)),
        Col("rules", "Rule set", value=_rule_sets_of),
        Col("trigger", "Started by", value=lambda progress: progress.run.get_trigger_display()),
        Col("started_at", "Started", value="run.started_at"),
        Col("state", style="status"),
        Col("statement_count", "Statements", value="total"),
        Col("written_count", "Written", value="written"),
    ]
    recent = queries.progress(request.user, list(queries.runs(request.user)[:_RECENT_RUNS]))
    empty = "No runs yet. The nightly run starts at 02:00 Pacific."
    return Table(request, recent, columns, empty=empty)


def _rule_sets_of(progress: queries.Progress) -> str:
    if progress.run.rules:
        return progress.run.rules
    return "all" if progress.is_under_several_rule_sets else "in force"


@action(Right.START_RUNS)
def settle_import(request: Request, pk: int) -> HttpResponseBase:
    """Start a run of the days that an import touched."""
    upload = get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)
    try:
        run = operations.settle_import(upload, actor=request.user, now=timezone.now())
    except ValidationError as refusal:
        messages.error(request, " ".join(refusal.messages))
        return redirect("imports:detail", pk)
    return redirect("settlements:run", run.pk)


@page(Right.READ_CHARGES)
def detail(request: Request, pk: int) -> HttpResponseBase:
    """One run's progress, with a row for each statement that it settles."""
    run = get_object_or_404(queries.runs(request.user), pk=pk)
    columns = _item_columns(shows_errors=request.user.is_admin)
    [progress] = queries.progress(request.user, [run])
    return pages.listing(
        request,
        "settlements/run.html",
        Table(request, queries.items(request.user, run), columns, empty=""),
        title=str(run),
        progress=progress,
        lines_url=links.lines(progress.dates, rules=run.rules),
    )


def _item_columns(*, shows_errors: bool) -> list[Col]:
    """An item has no statement until its job is done."""
    columns = [
        Col("trade_date"),
        Col("sc", value="sc_id"),
        Col("rules", "Rule set"),
        Col("result", value=queries.result_of, style="status", order_by=_RESULT),
        Col(
            "statement",
            value=lambda item: f"Version {item.statement.version}" if item.statement else None,
            link=lambda item: links.statement(item.statement) if item.statement else "",
            order_by="statement__version",
        ),
        Col(
            "amount",
            value=lambda item: item.statement.totals.known_amount if item.statement else None,
            link=_deviations_url,
            order_by=_KNOWN_AMOUNT,
        ),
        Col(
            "incomplete",
            value=lambda item: item.statement.totals.gap if item.statement else None,
            style="status",
            order_by=NullIf("statement__incomplete_count", 0),
        ),
    ]
    if shows_errors:
        columns.append(Col("error", value=_error_of, style="long", order_by="job__error"))
    return columns


def _error_of(item: RunItem) -> str:
    return item.job.error if item.job else ""


def _deviations_url(item: RunItem) -> str:
    """It leads to the item's own statement, which a later run may have replaced."""
    if item.statement is None or item.statement.totals.known_amount is None:
        return ""
    return reverse("settlements:statement", args=[item.statement_id], fragment="deviations-table")


@page(Right.READ_CHARGES)
def coverage(request: Request) -> HttpResponseBase:
    """Which inputs each day of a month lacks, up to tomorrow."""
    today = markettime.trade_date(timezone.now())
    filters = MonthFilter(request, month=today)
    scs = [filters.get("sc")] if filters.get("sc") else filters.scs
    dates = markettime.month_of(filters.get("month")) & DateRange(last=today + markettime.DAY)
    newest_first = list(reversed(coverage_queries.coverage(scs, dates)))

    columns = [Col("trade_date")]
    for kind in ("awards", "tags", "prices", "demand"):
        cell = partial(_coverage_cell, kind, has_scs=bool(scs), in_full="export" in request.GET)
        columns.append(Col(kind, value=cell, style="status"))
    table = Table(request, newest_first, columns, empty="That month has not begun.")
    return pages.listing(
        request, "settlements/inputs.html", table, title="Coverage", filters=filters
    )


def _coverage_cell(
    kind: str, day: coverage_queries.Coverage, *, has_scs: bool, in_full: bool
) -> str:
    missing = getattr(day, kind)
    if len(missing) > _MOST_NAMED and not in_full:
        named = missing[: _MOST_NAMED - 1]
        missing = [*named, f"{len(missing) - len(named)} more"]
    if missing:
        return f"missing {', '.join(missing)}"
    if kind == "prices" and not day.interties:
        return "unchecked, as no intertie is in use"
    return "loaded" if has_scs else "unchecked, as there is no SC"


@page(Right.READ_CHARGES)
def prices(request: Request) -> HttpResponseBase:
    """The prices of one trade date, with a row for each node and market."""
    filters = PriceFilter(request)
    trade_date, wanted = filters.get("date"), {"node__icontains": filters.get("q")}
    rows = Price.objects.current().filter(trade_date=trade_date, **wanted)
    table = Table(
        request,
        rows.order_by("node", "market", "tie"),
        _price_columns(),
        empty="No prices are loaded for this date. An administrator loads them.",
    )
    if request.GET.get("export"):
        export = exports.prices(markettime.one_day(trade_date), **wanted)
        return downloads.csv(f"prices {trade_date}", _in_order_of(table, export))
    return pages.show(
        request, "settlements/inputs.html", title="Prices", filters=filters, table=table
    )


def _price_columns() -> list[Col]:
    return [
        Col("node", link=lambda row: reverse("settlements:price", args=[row.pk])),
        Col("market"),
        Col("tie"),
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


def _lmps(price: Price) -> list[Decimal]:
    return [Decimal(slot) for slot in price.slots if slot]


def _in_order_of(table: Table, export: Export) -> Export:
    """Sort an export's rows, one for each interval, as the table sorts its rows for whole days."""
    if table.sort is None:
        return export
    ranks = {(row.node, row.market, row.tie): rank for rank, row in enumerate(table.ordered)}

    def rank_of(record: dict[str, Any]) -> int:
        return ranks.get((record["node"], record["market"], record["tie"]), len(ranks))

    records = sorted(export.records(), key=rank_of)
    return Export(export.header, [tuple(record.values()) for record in records])


@page(Right.READ_CHARGES)
def price(request: Request, pk: int) -> HttpResponseBase:
    """One node's prices for a day and market, with the versions before and after corrections."""
    row = get_object_or_404(Price.objects.select_related("added_in"), pk=pk)
    key = {name: getattr(row, name) for name in Price.KEY}
    versions = Price.objects.filter(**key).select_related("added_in").defer("slots")
    return pages.show(
        request,
        "settlements/price.html",
        title=f"{row.node}, {row.market} prices on {row.trade_date}",
        row=row,
        lmps=list(price_queries.lmps(row)),
        versions=versions.order_by("pk"),
    )
