"""The Trends page. Each chart has its table, and each figure leads to its lines."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from operator import attrgetter

from django.http import HttpResponseBase

from portal import exact, markettime
from portal.accounts.roles import Right
from portal.files.export import Export, is_money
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
    figures = trends_of(Question.asked_by(request.user, dates=filters.dates, **scope))
    to_lines = partial(links.lines, **scope)
    if request.GET.get("export") == "hours":
        return downloads.csv(f"charges by hour {figures.recent_dates}", _hours_export(figures))
    tables = {
        "months": _month_table(request, figures, to_lines),
        "days": _day_table(request, figures, to_lines),
        "reasons": _reason_table(request, figures, to_lines),
    }
    for table in tables.values():
        if download := table.download():
            return download
    return pages.show(
        request,
        "settlements/trends.html",
        title="Trends",
        filters=filters,
        trends=figures,
        rule_sets=[rules.rule_set(name) for name in sorted(figures.basis.rules)],
        tables=tables,
        month_charts=_month_charts(figures, to_lines),
        day_chart=_day_chart(figures, to_lines),
        reason_chart=_reason_chart(figures, to_lines),
        outside_control={
            direction: _percent(share) for direction, share in figures.share_outside_control.items()
        },
        heat_map=_heat_map(figures, to_lines),
    )


def _year_to(day: date) -> DateRange:
    """Twelve whole months, the last of which holds the day."""
    month = markettime.month_of(day)
    next_month = month.last + markettime.DAY
    return DateRange(next_month.replace(year=next_month.year - 1), month.last)


def _percent(share: exact.Fraction) -> Decimal:
    return exact.rounded(share * 100, 2)


def _month_table(request: Request, figures: Trends, to_lines: LinkToLines) -> Table:
    def charged_url(row: MonthTrend) -> str:
        return to_lines(row.dates, direction=row.direction)

    def potential_url(row: MonthTrend) -> str:
        return to_lines(row.dates, direction=row.direction, rules=figures.decline_rules)

    columns = [
        Col("month"),
        Col("direction"),
        Col("days", "Days settled", style="number"),
        _figure_column("charge_amount", figures.basis.charge_label, charged_url),
        _figure_column("deviation_mwh", "Deviation MWh", charged_url),
        Col("decline_days", f"Days under {figures.decline_rules}", style="number"),
        _figure_column("decline_amount", "Decline charge, whole month", potential_url),
        _figure_column("potential_amount", "Potential charge", potential_url),
        _figure_column("undelivered_mwh", "Undelivered MWh", potential_url),
        Col("incomplete_lines", style="number"),
    ]
    return Table(request, figures.by_month, columns, empty="", name="months")


def _figure_column(name: str, label: str, link: Callable[[MonthTrend], str]) -> Col:
    """A column whose figures lead to their lines. One that is unknown leads nowhere."""
    return Col(name, label, link=lambda row: "" if getattr(row, name) is None else link(row))


def _month_charts(figures: Trends, to_lines: LinkToLines) -> list[charts.Chart]:
    months = figures.by_month
    drawn = [
        _month_chart(figures.basis.charge_label, "charge_amount", months, to_lines),
        _month_chart("Deviation MWh", "deviation_mwh", months, to_lines),
    ]
    if any(row.decline_days for row in months):
        to_decline_lines = partial(to_lines, rules=figures.decline_rules)
        drawn += [
            _month_chart("Potential charges", "potential_amount", months, to_decline_lines),
            _month_chart("Undelivered MWh", "undelivered_mwh", months, to_decline_lines),
        ]
    return drawn


def _month_chart(
    description: str, field: str, months: list[MonthTrend], to_lines: LinkToLines
) -> charts.Chart:
    """One figure in each month, with a bar for each direction."""
    show = money if is_money(field) else text
    groups: dict[str, list[Bar]] = {}
    for row in months:
        value = getattr(row, field)
        url = to_lines(row.dates, direction=row.direction)
        bar = Bar(value, f"{row.month}, {row.direction}: {show(value)}", url)
        groups.setdefault(row.month, []).append(bar)
    unit = "$" if is_money(field) else ""
    return charts.grouped_bars(description, groups, _DIRECTIONS, unit=unit, is_narrow=True)


def _day_table(request: Request, figures: Trends, to_lines: LinkToLines) -> Table:
    def link(row: DayTrend, cause: str = "") -> str:
        return to_lines(markettime.one_day(row.trade_date), cause=cause)

    columns = [
        Col("trade_date", link=link),
        Col("declined_mwh", link=partial(link, cause=Cause.DECLINED)),
        Col("no_show_mwh", "No-show MWh", link=partial(link, cause=NO_SHOW)),
        Col("other_mwh", "MWh of other causes"),
        Col("incomplete_lines", style="number"),
    ]
    return Table(
        request, figures.by_day, columns, empty="", name="days", size=7, order="-trade_date"
    )


def _day_chart(figures: Trends, to_lines: LinkToLines) -> charts.Chart:
    groups: dict[date, list[Bar]] = {day: [] for day in figures.recent_dates}
    for row in figures.by_day:
        day = row.trade_date
        for cause, mwh in ((Cause.DECLINED, row.declined_mwh), (NO_SHOW, row.no_show_mwh)):
            url = to_lines(markettime.one_day(day), cause=cause)
            groups[day].append(Bar(mwh, f"{day}, {cause}: {text(mwh)} MWh", url))
    labelled = {f"{day.month}/{day.day}": bars for day, bars in groups.items()}
    return charts.grouped_bars("MWh by day", labelled, [Cause.DECLINED, NO_SHOW])


def _declined_lines(figures: Trends, to_lines: LinkToLines, row: ReasonTrend) -> str:
    """A line does not hold its reason, so this leads to all of the direction's declines."""
    return to_lines(figures.question.dates, direction=row.direction, cause=Cause.DECLINED)


def _reason_table(request: Request, figures: Trends, to_lines: LinkToLines) -> Table:
    columns = [
        Col("direction", link=partial(_declined_lines, figures, to_lines)),
        Col("reason"),
        Col("declined_mwh"),
        Col("percent", "% of its direction", lambda row: _percent(row.share), style="number"),
        Col("is_outside_control", "Outside the SC's control"),
    ]
    empty = "Nothing was declined in ADS on the settled days."
    return Table(request, figures.by_reason, columns, empty=empty, name="reasons")


def _reason_chart(figures: Trends, to_lines: LinkToLines) -> charts.Chart:
    groups: dict[str, list[Bar]] = {}
    for row in sorted(figures.by_reason, key=attrgetter("reason")):
        bars = groups.setdefault(row.reason, [Bar(None) for _ in _DIRECTIONS])
        title = f"{row.reason}, {row.direction}: {text(row.declined_mwh)} MWh"
        if row.direction in _DIRECTIONS:
            bar = Bar(row.declined_mwh, title, _declined_lines(figures, to_lines, row))
            bars[_DIRECTIONS.index(row.direction)] = bar
    return charts.grouped_bars("MWh declined, by reason", groups, _DIRECTIONS)


def _heat_map(figures: Trends, to_lines: LinkToLines) -> heatmaps.HeatMap:
    day_urls = {day: to_lines(markettime.one_day(day)) for day in figures.recent_dates}

    def cell(day: date, hour_ending: int, totals: Totals) -> heatmaps.Cell:
        title = f"{day} HE{hour_ending}: {money(totals.known_amount)} {totals.gap}"
        url = f"{day_urls[day]}&hour_ending={hour_ending}" if totals.lines else ""
        return heatmaps.Cell(totals.amount, title.strip(), url, is_partial=bool(totals.incomplete))

    cells = {}
    for row in figures.by_day:
        day = row.trade_date
        cells[day] = {hour: cell(day, hour, totals) for hour, totals in row.hours.items()}
    return heatmaps.by_hour(figures.recent_dates, cells, absent="Not settled")


def _hours_export(figures: Trends) -> Export:
    def rows() -> Iterator[tuple[object, ...]]:
        for row in figures.by_day:
            for hour_ending, totals in row.hours.items():
                yield row.trade_date, hour_ending, totals.known_amount, totals.incomplete

    return Export(("trade_date", "hour_ending", "charge_amount", "incomplete_lines"), rows())
