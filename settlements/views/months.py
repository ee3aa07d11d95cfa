"""The Charges pages for a month and for a day."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.web import charts, downloads, pages
from portal.web.access import Request, page
from portal.web.filters import money
from portal.web.tables import Col, Table
from settlements import exports
from settlements.forms import ChargesDayFilter, ChargesFilter
from settlements.formulas.summary import Totals
from settlements.queries import charges, months, rules, runs

_HEADROOM = [
    Col("sc"),
    Col("direction"),
    Col("scheduled_mwh", value="declines.scheduled_mwh"),
    Col("undelivered_mwh", value="declines.undelivered_mwh"),
    *map(Col, ("threshold_mwh", "headroom_mwh", "potential_amount")),
    Col("amount", "Charge"),
    Col("waits_for", style="status"),
]


def latest_date(request: Request) -> date:
    return charges.last_settled_date(request.user) or markettime.trade_date(timezone.now())


@page(Right.READ_CHARGES)
def month(request: Request) -> HttpResponseBase:
    filters = ChargesFilter(request, month=latest_date(request))
    user, dates = request.user, markettime.month_of(filters.get("month"))
    wanted = {"rules": filters.get("rules"), "sc": filters.get("sc")}
    name = f"{request.GET.get('export')} {dates.first:%Y-%m}"
    match request.GET.get("export"):
        case "charges":
            return downloads.csv(name, exports.charges(charges.newest(user, dates, **wanted)))
        case "allocations":
            return downloads.csv(name, exports.allocations(charges.shares(user, dates, **wanted)))

    report = months.report(user, dates, **wanted)
    if request.GET.get("export") == "declines":
        return downloads.csv(name, exports.declines(report.monthly, rule_set=report.monthly_rules))
    query = {name: value for name, value in wanted.items() if value}
    days = Table(
        request,
        list(report.by_day.items()),
        [
            Col(
                "trade_date",
                value=lambda row: row[0],
                link=lambda row: reverse("settlements:day", query=query | {"date": str(row[0])}),
            ),
            *totals_columns(lambda row: row[1]),
        ],
        empty="Nothing is settled in this month. Choose another, or see Runs for what is missing.",
        name="days",
    )
    groups = [
        Table(
            request,
            rows,
            [Col(by, value=lambda row: row[0]), *totals_columns(lambda row: row[1])],
            "No deviations.",
            name=by,
        )
        for by, rows in (
            ("cause", report.summary.by_cause),
            ("intertie", report.summary.by_intertie),
        )
    ]
    if download := next(filter(None, (table.download() for table in (days, *groups))), None):
        return download
    amounts = {day: totals.amount for day, totals in report.by_day.items()}
    bars = [(str(d.day), amounts.get(d), f"{d}: {money(amounts.get(d))}") for d in dates]
    return pages.show(
        request,
        "settlements/month.html",
        title=f"Charges, {dates.first:%B %Y}",
        filters=filters,
        report=report,
        declined=sorted(report.summary.declined_mwh.items()),
        paid=months.paid(user, dates, **wanted),
        days=days,
        may_run=bool(runs.scs_to_settle(user)),
        headroom=Table(request, report.monthly, _HEADROOM, empty="", name="declines"),
        groups=groups,
        chart=charts.bars("Deviation charges by day", bars),
        dates=dates,
    )


def totals_columns(totals: Callable[[Any], Totals]) -> list[Col]:
    return [
        Col("line_count", "Lines", value=lambda row: totals(row).lines),
        Col("deviation_mwh", "MWh", value=lambda row: totals(row).mwh),
        Col("amount", value=lambda row: totals(row).known_amount),
        Col("incomplete", "Left out", value=lambda row: totals(row).gap, style="status"),
    ]


@page(Right.READ_CHARGES)
def day(request: Request) -> HttpResponseBase:
    filters = ChargesDayFilter(request, date=latest_date(request))
    trade_date, sc = filters.get("date"), request.GET.get("sc", "").replace("\0", "")
    found = charges.newest(
        request.user, markettime.one_day(trade_date), rules=filters.get("rules"), sc=sc
    )
    statements = list(found.defer(*charges.BULKY).order_by("-charge_amount", "sc"))
    if len(statements) == 1 and "export" not in request.GET:
        return redirect("settlements:statement", statements[0].pk)
    columns = [
        Col("sc", value="sc_id", link=lambda row: reverse("settlements:statement", args=[row.pk])),
        Col("version", style="number"),
        *totals_columns(lambda row: row.totals),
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
