"""The grid of market IDs by hour, and one market ID's intervals."""

from functools import lru_cache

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

_MARKS = {  # So that a status never rests on colour alone.
    MatchStatus.ZEROED: "zero",
    MatchStatus.UNTAGGED: "none",
    MatchStatus.UNAWARDED: "extra",
    MatchStatus.UNDER: "under",
    MatchStatus.OVER: "over",
    MatchStatus.CURTAILED: "cut",
    MatchStatus.MATCHED: "",
}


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


def _row(day: Day, key: Key) -> tuple[Key, str, str]:
    found, url = matching.matches(day, key), links.for_key("match", day, key)
    cells = (_cell(matching.worst(found[n : n + 4])) for n in range(0, len(found), 4))
    return key, url, mark_safe("".join(cells))


@lru_cache(maxsize=4096)
def _cell(match: matching.Match | None) -> str:
    if match is None:
        return mark_safe("<td></td>")
    awarded, tagged = quantity_text(match.award_mw), quantity_text(match.tagged_mw)
    return format_html(
        '<td class="{0}" title="{0}: awarded {1} MW, tagged {2} MW">{3}<small>{4}</small></td>',
        match.status,
        awarded,
        tagged,
        quantity_text(rounded(match.award_mw or match.tagged_mw, 0)),
        _MARKS[match.status],
    )


@page(Right.READ_TAGS)
def detail(request: Request) -> HttpResponseBase:
    wanted = KeyFilter(request)
    day, key = days.day(wanted.get("sc"), wanted.get("date")), wanted.key
    if key not in day.keys or "sc" in wanted.errors or request.GET.get("sc", day.sc) != day.sc:
        raise Http404
    found = matching.matches(day, key)
    rows = [
        (markettime.position(at), m)
        for at, m in zip(markettime.intervals(day.trade_date), found, strict=True)
        if m
    ]
    columns = [
        Col("hour_ending", "HE", value=lambda row: row[0].hour_ending),
        Col("interval", value=lambda row: row[0].interval),
        Col("award_mw", value=lambda row: row[1].award_mw),
        Col("tagged_mw", value=lambda row: row[1].tagged_mw),
        Col("final_mw", value=lambda row: row[1].final_mw),
        Col("status", value=lambda row: row[1].status.value, style="status"),
    ]
    series = {"Award": "award_mw", "Market level": "tagged_mw", "Final level": "final_mw"}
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
        tag_url=links.for_key("new", day, key) if any(m and m.missing_mw for m in found) else "",
        chart=charts.steps(
            day.trade_date,
            {name: [getattr(m, n, None) for m in found] for name, n in series.items()},
        ),
    )
