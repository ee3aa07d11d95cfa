"""The grid of market IDs by hour, and one market ID's intervals."""

from functools import lru_cache
from typing import NamedTuple

from django.http import Http404, HttpResponseBase
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from portal import markettime
from portal.accounts.roles import Right
from portal.exact import quantity_text, rounded
from portal.web import charts, downloads, pages
from portal.web.access import Request, page
from portal.web.tables import Col, Table
from tagging.forms.filters import KeyFilter, ScDayFilter
from tagging.queries import days
from tagging.queries import matches as queries
from tagging.rules import matching
from tagging.rules.awards import Key
from tagging.rules.day import Day
from tagging.rules.matching import MatchStatus
from tagging.views import links

# Each cell carries one of these words, so that its status never rests on colour alone.
_MARKS = {
    MatchStatus.ZEROED: "zero",
    MatchStatus.UNTAGGED: "none",
    MatchStatus.UNAWARDED: "extra",
    MatchStatus.UNDER: "under",
    MatchStatus.OVER: "over",
    MatchStatus.CURTAILED: "cut",
    MatchStatus.MATCHED: "",
}


class _GridRow(NamedTuple):
    key: Key
    url: str
    cells: str  # This is HTML, as a template would be slow over thousands of cells.


class _Interval(NamedTuple):
    position: markettime.Position
    match: matching.Match


@page(Right.READ_TAGS)
def grid(request: Request) -> HttpResponseBase:
    filters = ScDayFilter(request)
    sc, trade_date = filters.get("sc"), filters.get("date")
    if "export" in request.GET:
        return downloads.csv(
            f"matches {sc} {trade_date}", queries.export(markettime.one_day(trade_date), scs=[sc])
        )
    day = days.day(sc, trade_date)
    return pages.show(
        request,
        "tagging/matches.html",
        title="Matches",
        sc=sc,
        filters=filters,
        hours=markettime.hours(trade_date),
        rows=[_row(day, key) for key in day.keys],
        legend=_MARKS.items(),
    )


def _row(day: Day, key: Key) -> _GridRow:
    matches = matching.matches(day, key)
    hours = (matches[first : first + 4] for first in range(0, len(matches), 4))
    cells = "".join(_cell(matching.worst(hour)) for hour in hours)
    return _GridRow(key, links.for_key("match", day, key), mark_safe(cells))


@lru_cache(maxsize=4096)
def _cell(match: matching.Match | None) -> str:
    if match is None:
        return mark_safe("<td></td>")
    return format_html(
        '<td class="{status}" title="{status}: awarded {awarded} MW, tagged {tagged} MW">'
        "{whole_mw}<small>{mark}</small></td>",
        status=match.status,
        awarded=quantity_text(match.award_mw),
        tagged=quantity_text(match.tagged_mw),
        whole_mw=quantity_text(rounded(match.award_mw or match.tagged_mw, 0)),
        mark=_MARKS[match.status],
    )


@page(Right.READ_TAGS)
def detail(request: Request) -> HttpResponseBase:
    wanted = KeyFilter(request)
    day, key = days.day(wanted.get("sc"), wanted.get("date")), wanted.key
    # The filter falls back to one of the user's own SCs, which is not the one that was asked for.
    is_another_sc = "sc" in wanted.errors or request.GET.get("sc", day.sc) != day.sc
    if is_another_sc or key not in day.keys:
        raise Http404
    matches = matching.matches(day, key)
    rows = [
        _Interval(markettime.position(start), match)
        for start, match in zip(markettime.intervals(day.trade_date), matches, strict=True)
        if match
    ]
    columns = [
        Col("hour_ending", "HE", value="position.hour_ending"),
        Col("interval", value="position.interval"),
        Col("award_mw", value="match.award_mw"),
        Col("tagged_mw", value="match.tagged_mw"),
        Col("final_mw", value="match.final_mw"),
        Col("status", value="match.status.value", style="status"),
    ]
    series = {
        "Award": [match.award_mw if match else None for match in matches],
        "Market level": [match.tagged_mw if match else None for match in matches],
        "Final level": [match.final_mw if match else None for match in matches],
    }
    is_short = any(row.match.missing_mw for row in rows)
    dates = markettime.one_day(day.trade_date)
    return pages.listing(
        request,
        "tagging/match.html",
        Table(request, rows, columns, empty="There is no award or tag in any interval.", size=None),
        title=key.market_id,
        day=day,
        key=key,
        award=days.award_rows(day.sc, dates).filter(**key._asdict()).first(),
        tags=[checked for checked, _ in day.legs.get(key, ())],
        tag_url=links.for_key("new", day, key) if is_short else "",
        chart=charts.steps(day.trade_date, series),
    )
