"""The Charges pages for a month and for a day."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.exact import Fraction
from portal.markettime import DateRange
from portal.web import addresses, charts, downloads, pages
from portal.web.access import Request, page
from portal.web.filters import money
from portal.web.tables import Col, Table
from settlements import exports
from settlements.forms import ChargesDayFilter, ChargesFilter
from settlements.formulas.summary import Totals
from settlements.queries import charges, months, rules, runs
from settlements.views import links


class _TotalsRow(NamedTuple):
    """A row of a table of totals. Its name is a trade date, a cause or an intertie."""

    name: Any
    totals: Totals


class _DeclinedRow(NamedTuple):
    reason: str
    declined_mwh: Fraction


def latest_date(request: Request) -> date:
    """The date that a page opens on: the user's last settled one, or else today."""
    return charges.last_settled_date(request.user) or markettime.trade_date(timezone.now())


@page(Right.READ_CHARGES)
def month(request: Request) -> HttpResponseBase:
    """A month's charges by day, cause and intertie, and under each rule set."""
    filters = ChargesFilter(request, month=latest_date(request))
    user, dates = request.user, markettime.month_of(filters.get("month"))
    wanted = {"rules": filters.get("rules"), "sc": filters.get("sc")}
    name = f"{request.GET.get('export')} {dates.first:%Y-%m}"
    match request.GET.get("export"):
        case "charges":
            statements = charges.newest(user, dates, **wanted)
            return downloads.csv_text(name, exports.charges_csv(statements))
        case "allocations":
            return downloads.csv(name, exports.allocations(charges.shares(user, dates, **wanted)))

    report = months.report(user, dates, **wanted)
    if request.GET.get("export") == "declines":
        return downloads.csv(name, exports.declines(report.monthly, rule_set=report.monthly_rules))
    to_lines = partial(links.lines, **wanted)
    days = _days_table(request, report, wanted)
    groups = [
        _group_table(request, "cause", report.summary.by_cause, partial(to_lines, dates)),
        _group_table(request, "intertie", report.summary.by_intertie, partial(to_lines, dates)),
    ]
    declined = _declined_table(request, report)
    comparison = _comparison_table(request, report, dates, sc=wanted["sc"])
    for table in (days, *groups, declined, comparison):
        if download := table.download():
            return download
    return pages.show(
        request,
        "settlements/month.html",
        title=f"Charges, {dates.first:%B %Y}",
        filters=filters,
        report=report,
        declined=declined,
        lines_url=to_lines(dates),
        comparison=comparison,
        paid=months.paid(user, dates, **wanted),
        days=days,
        headroom=_headroom_table(request, report),
        groups=groups,
        chart=_chart(report, dates, to_lines),
    )


def _days_table(request: Request, report: months.MonthReport, wanted: Mapping[str, str]) -> Table:
    given = {name: value for name, value in wanted.items() if value}

    def statements_url(row: _TotalsRow) -> str:
        return reverse("settlements:day", query=given | {"date": str(row.name)})

    def lines_url(row: _TotalsRow) -> str:
        return links.lines(markettime.one_day(row.name), **wanted)

    columns = [
        Col("trade_date", value="name", link=statements_url),
        *totals_columns(attrgetter("totals"), link=lines_url),
    ]
    rows = [_TotalsRow(day, totals) for day, totals in report.by_day.items()]
    empty = "Nothing is settled in this month. Choose another, or see Runs for what is missing."
    return Table(request, rows, columns, empty=empty, name="days")


def _group_table(
    request: Request, by: str, groups: list[tuple[str, Totals]], to_lines: Callable[..., str]
) -> Table:
    def lines_url(row: _TotalsRow) -> str:
        return to_lines(**{by: row.name}) if row.name else ""

    columns = [
        Col(by, value="name", link=lines_url),
        *totals_columns(attrgetter("totals"), link=lines_url, lines_label="Deviating lines"),
    ]
    rows = [_TotalsRow(name, totals) for name, totals in groups]
    return Table(request, rows, columns, empty="No deviations.", name=by)


def _declined_table(request: Request, report: months.MonthReport) -> Table:
    rows = [
        _DeclinedRow(reason, mwh) for reason, mwh in sorted(report.summary.declined_mwh.items())
    ]
    columns = [Col("reason"), Col("declined_mwh", "MWh")]
    return Table(request, rows, columns, empty="", name="reasons")


def _comparison_table(
    request: Request, report: months.MonthReport, dates: DateRange, *, sc: str
) -> Table:
    """The month under each rule set, with a link to run any that has not been settled."""
    may_run = bool(runs.scs_to_settle(request.user))

    def choose_url(row: months.Comparison) -> str:
        return addresses.from_first_pages(request, {"rules": row.rule_set.name})

    def charge(row: months.Comparison) -> object:
        if not row.days:
            return "Run it as a what-if" if may_run else "not yet run"
        return None if row.is_partial and not row.amount else row.amount

    def charge_url(row: months.Comparison) -> str:
        if row.days:
            return "" if charge(row) is None else links.lines(dates, sc=sc, rules=row.rule_set.name)
        return links.new_run(dates, rules=row.rule_set.name) if may_run else ""

    columns = [
        Col("rules", "Rule set", "rule_set.name", link=choose_url),
        Col("days", "Days settled", style="number"),
        Col("deviation_mwh", "MWh", lambda row: row.totals.mwh if row.days else None),
        Col("amount", "Charge", charge, link=charge_url),
        Col("status", value=lambda row: "partial" if row.is_partial else "", style="status"),
        Col("caveat", value="rule_set.caveat", style="prose"),
    ]
    return Table(request, report.comparisons, columns, empty="", name="comparison", size=None)


def _headroom_table(request: Request, report: months.MonthReport) -> Table:
    """How near each SC and direction is to the decline charge's monthly threshold."""

    def lines_url(charge: months.MonthlyCharge) -> str:
        where = {"sc": charge.sc, "direction": charge.direction, "rules": report.monthly_rules}
        return links.lines(markettime.month_of(charge.month), **where)

    columns = [
        Col("sc"),
        Col("direction"),
        Col("scheduled_mwh", value="declines.scheduled_mwh"),
        Col("undelivered_mwh", value="declines.undelivered_mwh", link=lines_url),
        Col("threshold_mwh"),
        Col("headroom_mwh"),
        Col("potential_amount"),
        Col("amount", "Charge"),
        Col("waits_for", style="status"),
    ]
    return Table(request, report.monthly, columns, empty="", name="declines")


def _chart(
    report: months.MonthReport, dates: DateRange, to_lines: Callable[..., str]
) -> charts.Chart:
    def bar(day: date) -> charts.Bar:
        amount = report.by_day[day].amount if day in report.by_day else None
        return charts.Bar(amount, f"{day}: {money(amount)}", to_lines(markettime.one_day(day)))

    bars = {str(day.day): [bar(day)] for day in dates}
    return charts.grouped_bars("Deviation charges by day", bars, unit="$")


def totals_columns(
    totals: Callable[[Any], Totals],
    *,
    link: Callable[[Any], str] | None = None,
    lines_label: str = "All lines",
) -> list[Col]:
    """The columns that show a ``Totals``.

    ``totals`` gets that from a row, and ``link`` leads from the row's amount to its lines.
    """

    def amount_link(row: Any) -> str:
        return link(row) if link and totals(row).known_amount is not None else ""

    return [
        Col("line_count", lines_label, value=lambda row: totals(row).lines),
        Col("deviation_mwh", "MWh", value=lambda row: totals(row).mwh),
        Col("amount", value=lambda row: totals(row).known_amount, link=amount_link),
        Col("incomplete", value=lambda row: totals(row).gap, style="status"),
    ]


@page(Right.READ_CHARGES)
def day(request: Request) -> HttpResponseBase:
    """The statements of one trade date. If there is only one, the user is sent straight to it."""
    filters = ChargesDayFilter(request, date=latest_date(request))
    trade_date = filters.get("date")
    sc = request.GET.get("sc", "").replace("\0", "")  # PostgreSQL refuses text with a NUL in it.
    newest = charges.newest(
        request.user, markettime.one_day(trade_date), rules=filters.get("rules"), sc=sc
    )
    statements = list(newest.defer(*charges.BULKY).order_by("-charge_amount", "sc"))
    if len(statements) == 1 and "export" not in request.GET:
        return redirect("settlements:statement", statements[0].pk)
    columns = [
        Col("sc", value="sc_id", link=links.statement),
        Col("version", style="number"),
        *totals_columns(lambda row: row.totals, link=links.lines_of),
        Col("provisional", value=lambda row: " ".join(row.provisional), style="prose"),
        Col("rules", "Rule set"),
    ]
    table = Table(
        request, statements, columns, empty="This day is not settled. See Runs for what is missing."
    )
    in_use = rules.rule_set(rules.periods(filters.get("rules")).on(trade_date))
    intro = f"{in_use.name}: {in_use.caveat}"
    return pages.listing(
        request,
        "page/list.html",
        table,
        title=f"Charges, {trade_date}",
        filters=filters,
        intro=intro,
    )
