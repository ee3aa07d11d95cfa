"""The page of charge lines: listed one by one, or grouped with subtotals."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.markettime import DAY, DateRange
from portal.web import addresses, downloads, pages
from portal.web.access import Request, page
from portal.web.tables import Col, Table
from settlements import documents, exports
from settlements.forms import LinesFilter
from settlements.formulas.declarations import AMOUNTS, CHARGE, Amount
from settlements.queries import line_totals, rules
from settlements.queries.line_totals import GROUPINGS, LineGroup, Subtotal
from settlements.queries.lines import Lines, Question
from settlements.views import links
from settlements.views.months import latest_date

_EXPORTS = {"Export CSV": "csv", "Export xlsx": "xlsx"}
_WORST_FIRST = f"-{CHARGE.dollars_field}"
_TIME_GROUPINGS = ("month", "trade_date", "hour_ending")


class Choice(NamedTuple):
    """One of a row of links that change the page's period or grouping."""

    label: str
    url: str
    is_current: bool


@page(Right.READ_CHARGES)
def lines(request: Request) -> HttpResponseBase:
    filters = LinesFilter(request, dates=markettime.month_of(latest_date(request)))
    question, group = filters.question(), filters.get("group")
    basis = line_totals.basis_of(question)
    by = (group,) if group else ()
    groups = line_totals.grouped(question, by, basis)
    total = line_totals.total(groups)
    if group:
        table = _group_table(request, question, groups, total, by=group)
    else:
        table = _line_table(request, question, total)

    if request.GET.get("export") in _EXPORTS.values() and not filters.errors:
        try:
            return _download(request, table, question, total, by=by)
        except ValidationError as refusal:
            messages.error(request, refusal.message)
    return pages.show(
        request,
        "settlements/lines.html",
        title="Charge lines",
        filters=filters,
        question=question,
        basis=basis,
        rule_sets=[rules.rule_set(name) for name in sorted(basis.rules)],
        total=total,
        table=table,
        periods=_periods(request, question.dates),
        groupings=_groupings(request, group),
    )


def _download(
    request: Request, table: Table, question: Question, total: Subtotal, *, by: tuple[str, ...]
) -> HttpResponseBase:
    rows: Any = table.ordered
    export = exports.subtotals(rows, by=by) if by else exports.charge_lines(rows)
    name = f"charges {' '.join(by)} {question.dates}"
    if request.GET["export"] == "csv":
        return downloads.csv(name, export)
    row_count = len(rows) if by else total.lines
    return downloads.xlsx(name, documents.lines_workbook(export, question, row_count=row_count))


def _line_table(request: Request, question: Question, total: Subtotal) -> Table:
    columns = [
        Col("market_id", link=links.explanation),
        Col("intertie"),
        Col("direction"),
        Col("trade_date"),
        Col("hour_ending", "HE", style="number"),
        Col("interval", style="number"),
        Col("cause"),
        Col("reference_mw"),
        Col("tagged_mw"),
        Col(CHARGE.mwh_field),
        *(Col(amount.dollars_field, amount.label) for amount in AMOUNTS),
        Col("waits_for", style="status"),
    ]
    if len(question.scs) > 1:
        columns.insert(0, Col("sc", value="sc_id"))
    sums = {amount.dollars_field: total.amounts[amount].known_amount for amount in AMOUNTS}
    sums_by_column = {"market_id": "All pages", CHARGE.mwh_field: total.deviation_mwh, **sums}
    return Table(
        request,
        Lines(question),
        columns,
        empty="No line of the settled days matches.",
        order=_WORST_FIRST,
        footer=[sums_by_column.get(column.name) for column in columns],
        exports=_EXPORTS,
    )


def _group_table(
    request: Request, question: Question, groups: list[LineGroup], total: Subtotal, *, by: str
) -> Table:
    def name(group: LineGroup) -> object:
        [value] = group.values
        if by == "month":
            return f"{value:%Y-%m}"
        return value or "unknown"

    figures = [
        Col("line_count", "Lines", "subtotal.lines"),
        Col(CHARGE.mwh_field, value="subtotal.deviation_mwh"),
        *(Col(amount.dollars_field, amount.label, partial(_dollars, amount)) for amount in AMOUNTS),
        Col("left_out", "Missing from the sums", "subtotal.left_out", style="status"),
    ]
    return Table(
        request,
        groups,
        [Col(by, value=name, link=partial(_lines_in, request, question, by)), *figures],
        empty="No line of the settled days matches.",
        order=by if by in _TIME_GROUPINGS else _WORST_FIRST,
        footer=["Total", *(column.read(LineGroup((), total)) for column in figures)],
        exports=_EXPORTS,
    )


def _dollars(amount: Amount, group: LineGroup) -> Decimal | None:
    return group.subtotal.amounts[amount].known_amount


def _lines_in(request: Request, question: Question, by: str, group: LineGroup) -> str:
    """The address of the same question, narrowed to one group."""
    [value] = group.values
    if not value:
        return ""  # A blank filter would let every line through.
    narrowed: Mapping[str, object] = {by: value}
    if by == "month":
        narrowed = _between(markettime.month_of(value) & question.dates)
    elif by == "trade_date":
        narrowed = _between(markettime.one_day(value))
    return addresses.from_first_pages(request, {**narrowed, "group": None, "sort": None})


def _between(dates: DateRange) -> dict[str, object]:
    return {"from": dates.first, "to": dates.last}


def _periods(request: Request, shown: DateRange) -> list[Choice]:
    today = markettime.trade_date(timezone.now())
    month = markettime.month_of(today)
    last_month = markettime.month_of(month.first - DAY)
    quarter_start = date(today.year, today.month - (today.month - 1) % 3, 1)
    periods = {
        "This month": month,
        "Last month": last_month,
        "Last two months": last_month | month,
        "This quarter": DateRange(quarter_start, month.last),
        "This year": DateRange(date(today.year, 1, 1), month.last),
    }
    return [
        Choice(label, addresses.from_first_pages(request, _between(dates)), dates == shown)
        for label, dates in periods.items()
    ]


def _groupings(request: Request, shown: str) -> list[Choice]:
    return [
        Choice(
            label=name,
            url=addresses.from_first_pages(request, {"group": name or None, "sort": None}),
            is_current=name == shown,
        )
        for name in ("", *GROUPINGS)
    ]
