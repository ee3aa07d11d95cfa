"""The Trends page. Each chart has its table, and each figure leads to its lines."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from operator import attrgetter

from django.http import HttpResponseBase

from portal import exact, markettime
from portal.accounts.roles import Right
from portal.files.export import Export
from portal.markettime import DateRange
from portal.masterfile.records import Direction
from portal.web import charts, downloads, heatmaps, pages
from portal.web.access import Request, page
from portal.web.charts import Bar
from portal.web.filters import money, text
from portal.web.tables import Col, Table
from settlements.forms import TrendsFilter
from settlements.formulas.measure import Cause
from settlements.formulas.summary import Totals
from settlements.queries import rules
from settlements.queries.lines import NO_SHOW, Question
from settlements.queries.trends import DayTrend, MonthTrend, ReasonTrend, Trends, trends_of
from settlements.views import links
from settlements.views.months import latest_date

LinkToLines = Callable[..., str]  # ``links.lines``, with the page's SC and rule set.

_DIRECTIONS = [direction.value for direction in Direction]


@page(Right.READ_CHARGES)
def trends(request: Request) -> HttpResponseBase:
    filters = TrendsFilter(request, dates=_year_to(latest_date(request)))
    scope = {"sc": filters.get("sc"), "rules": filters.get("rules")}
    found = trends_of(Question.asked_by(request.user, dates=filters.dates, **scope))
    to_lines = partial(links.lines, **scope)
    if request.GET.get("export") == "hours":
        return downloads.csv(f"charges by hour {found.recent_dates}", _hours_export(found))
    tables = {
        "months": _month_table(request, found, to_lines),
        "days": _day_table(request, found, to_lines),
        "reasons": _reason_table(request, found, to_lines),
    }
    for table in tables.values():
        if download := table.download():
            return download
    return pages.show(
        request,
        "settlements/trends.html",
        title="Trends",
        filters=filters,
        trends=found,
        rule_sets=[rules.rule_set(name) for name in sorted(found.basis.rules)],
        tables=tables,
        month_charts=_month_charts(found, to_lines),
        day_chart=_day_chart(found, to_lines),
        reason_chart=_reason_chart(found, to_lines),
        outside_control={way: _percent(s) for way, s in found.share_outside_control.items()},
        heat_map=_heat_map(found, to_lines),
    )


def _year_to(day: date) -> DateRange:
    """Twelve whole months, the last of which holds the day."""
    month = markettime.month_of(day)
    next_month = month.last + markettime.DAY
    return DateRange(next_month.replace(year=next_month.year - 1), month.last)


def _percent(share: exact.Fraction) -> Decimal:
    return exact.rounded(share * 100, 2)


def _month_table(request: Request, found: Trends, to_lines: LinkToLines) -> Table:
    def charged(row: MonthTrend) -> str:
        return to_lines(row.dates, direction=row.direction)

    def potential(row: MonthTrend) -> str:
        return to_lines(row.dates, direction=row.direction, rules=found.decline_rules)

    def if_known(name: str, link: Callable[[MonthTrend], str]) -> Callable[[MonthTrend], str]:
        return lambda row: "" if getattr(row, name) is None else link(row)

    def figure(name: str, label: str, link: Callable[[MonthTrend], str]) -> Col:
        return Col(name, label, link=if_known(name, link))

    columns = [
        Col("month"),
        Col("direction"),
        Col("days", "Days settled", style="number"),
        figure("charge_amount", found.basis.charge_label, charged),
        figure("deviation_mwh", "Deviation MWh", charged),
        Col("decline_days", f"Days under {found.decline_rules}", style="number"),
        figure("decline_amount", "Decline charge, whole month", potential),
        figure("potential_amount", "Potential charge", potential),
        figure("undelivered_mwh", "Undelivered MWh", potential),
        Col("incomplete_lines", style="number"),
    ]
    return Table(request, found.by_month, columns, empty="", name="months")


def _month_charts(found: Trends, to_lines: LinkToLines) -> list[charts.Chart]:
    def chart(description: str, name: str, *, rules: str, is_money: bool) -> charts.Chart:
        show = money if is_money else text
        groups: dict[str, list[Bar]] = {}
        for row in found.by_month:
            value = getattr(row, name)
            url = to_lines(row.dates, direction=row.direction, rules=rules)
            bar = Bar(value, f"{row.month}, {row.direction}: {show(value)}", url)
            groups.setdefault(row.month, []).append(bar)
        unit = "$" if is_money else ""
        return charts.grouped_bars(description, groups, _DIRECTIONS, unit=unit, is_narrow=True)

    asked, decline = found.question.rules, found.decline_rules
    drawn = [
        chart(found.basis.charge_label, "charge_amount", rules=asked, is_money=True),
        chart("Deviation MWh", "deviation_mwh", rules=asked, is_money=False),
    ]
    if any(row.decline_days for row in found.by_month):
        drawn += [
            chart("Potential charges", "potential_amount", rules=decline, is_money=True),
            chart("Undelivered MWh", "undelivered_mwh", rules=decline, is_money=False),
        ]
    return drawn


def _day_table(request: Request, found: Trends, to_lines: LinkToLines) -> Table:
    def link(row: DayTrend, cause: str = "") -> str:
        return to_lines(markettime.one_day(row.trade_date), cause=cause)

    columns = [
        Col("trade_date", link=link),
        Col("declined_mwh", link=partial(link, cause=Cause.DECLINED)),
        Col("no_show_mwh", "No-show MWh", link=partial(link, cause=NO_SHOW)),
        Col("other_mwh", "MWh of other causes"),
        Col("incomplete_lines", style="number"),
    ]
    return Table(request, found.by_day, columns, empty="", name="days", size=7, order="-trade_date")


def _day_chart(found: Trends, to_lines: LinkToLines) -> charts.Chart:
    groups: dict[date, list[Bar]] = {day: [] for day in found.recent_dates}
    for row in found.by_day:
        day = row.trade_date
        for cause, mwh in ((Cause.DECLINED, row.declined_mwh), (NO_SHOW, row.no_show_mwh)):
            url = to_lines(markettime.one_day(day), cause=cause)
            groups[day].append(Bar(mwh, f"{day}, {cause}: {text(mwh)} MWh", url))
    labelled = {f"{day.month}/{day.day}": bars for day, bars in groups.items()}
    return charts.grouped_bars("MWh by day", labelled, [Cause.DECLINED, NO_SHOW])


def _declined_lines(found: Trends, to_lines: LinkToLines, row: ReasonTrend) -> str:
    """A line does not hold its reason, so this leads to all of the direction's declines."""
    return to_lines(found.question.dates, direction=row.direction, cause=Cause.DECLINED)


def _reason_table(request: Request, found: Trends, to_lines: LinkToLines) -> Table:
    columns = [
        Col("direction", link=partial(_declined_lines, found, to_lines)),
        Col("reason"),
        Col("declined_mwh"),
        Col("percent", "% of its direction", lambda row: _percent(row.share), style="number"),
        Col("is_outside_control", "Outside the SC's control"),
    ]
    empty = "Nothing was declined in ADS on the settled days."
    return Table(request, found.by_reason, columns, empty=empty, name="reasons")


def _reason_chart(found: Trends, to_lines: LinkToLines) -> charts.Chart:
    groups: dict[str, list[Bar]] = {}
    for row in sorted(found.by_reason, key=attrgetter("reason")):
        bars = groups.setdefault(row.reason, [Bar(None) for _ in _DIRECTIONS])
        title = f"{row.reason}, {row.direction}: {text(row.declined_mwh)} MWh"
        if row.direction in _DIRECTIONS:
            bar = Bar(row.declined_mwh, title, _declined_lines(found, to_lines, row))
            bars[_DIRECTIONS.index(row.direction)] = bar
    return charts.grouped_bars("MWh declined, by reason", groups, _DIRECTIONS)


def _heat_map(found: Trends, to_lines: LinkToLines) -> heatmaps.HeatMap:
    day_urls = {day: to_lines(markettime.one_day(day)) for day in found.recent_dates}

    def cell(day: date, hour_ending: int, totals: Totals) -> heatmaps.Cell:
        title = f"{day} HE{hour_ending}: {money(totals.known_amount)} {totals.gap}"
        url = f"{day_urls[day]}&hour_ending={hour_ending}" if totals.lines else ""
        return heatmaps.Cell(totals.amount, title.strip(), url, is_partial=bool(totals.incomplete))

    cells = {
        row.trade_date: {hour: cell(row.trade_date, hour, t) for hour, t in row.hours.items()}
        for row in found.by_day
    }
    return heatmaps.by_hour(found.recent_dates, cells, absent="Not settled")


def _hours_export(found: Trends) -> Export:
    def rows() -> Iterator[tuple[object, ...]]:
        for row in found.by_day:
            for hour_ending, totals in row.hours.items():
                yield row.trade_date, hour_ending, totals.known_amount, totals.incomplete

    return Export(("trade_date", "hour_ending", "charge_amount", "incomplete_lines"), rows())
