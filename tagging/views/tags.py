"""The pages that show tags and the rule book."""

import re
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.db.models.fields.json import KT
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from portal import labels, markettime
from portal.accounts.roles import Right
from portal.exact import ZERO, Fraction
from portal.web import charts, pages, sorting
from portal.web.access import Request, page
from portal.web.forms import DayFilter
from portal.web.tables import Col, Table
from tagging import models
from tagging.forms.filters import TagFilter
from tagging.operations import scheduling
from tagging.queries import days, standings, tags, timeline
from tagging.rules import levels
from tagging.rules.awards import AwardBook
from tagging.rules.book import RULES, CheckedTag
from tagging.rules.findings import Rule, segment_place
from tagging.rules.legs import is_inside
from tagging.rules.versions import CURRENT

EVENTS_TO_A_PAGE = 20
_MOST_STEPS = 200
COLUMNS = [
    Col("tag_id", value="tag.tag_id", link=lambda row: reverse("tagging:tag", args=[row.tag_id])),
    Col("sc", value="sc_id"),
    Col(
        "market_ids",
        "Market ID",
        value=lambda row: [leg["market_id"] for leg in row.legs],
        order_by=sorting.words(KT("legs__0__market_id")),
    ),
    Col(
        "intertie",
        value=lambda row: [f"{leg['point']} {leg['direction']}" for leg in row.legs],
        order_by=(sorting.words(KT("legs__0__point")), KT("legs__0__direction")),
    ),
    Col(
        "dates",
        value=lambda row: str(markettime.DateRange(row.tag.first_date, row.tag.last_date)),
        order_by=("tag__first_date", "tag__last_date"),
    ),
]


def first_finding(row: models.Verdict) -> str:
    """Give the worst finding's message, and say how many others there are."""
    if not row.findings:
        return ""
    worst, *others = row.findings
    message: str = worst["message"]
    return f"{message} (and {len(others)} more)" if others else message


@page(Right.READ_TAGS)
def index(request: Request) -> HttpResponseBase:
    filters = TagFilter(request)
    verdicts = tags.search(
        request.user,
        sc=filters.get("sc"),
        trade_date=filters.get("date") or None,
        text=filters.get("q"),
    )
    standing = Col("standing", value=standings.of_row, style="status", order_by=standings.in_sql())
    message = sorting.words(KT("findings__0__message"))
    outcome = [Col("counts"), Col("finding", value=first_finding, style="prose", order_by=message)]
    if "export" in request.GET:
        # Programs may read the released columns by their places, so the newer one goes last.
        columns = [*COLUMNS, Col("verdict"), *outcome, standing]
    else:
        columns = [*COLUMNS, standing, *outcome]
    rows = standings.without_documents(verdicts)
    ordered = standings.narrowed(rows, filters.get("verdict")).order_by("-pk")
    empty = "No tags yet. A scheduler starts one here or from an award, or loads a file in Imports."
    return pages.listing(
        request,
        "tagging/tags.html",
        Table(request, ordered, columns, empty),
        title="Tags",
        refreshes=True,
        filters=filters,
    )


def versions(request: Request, pk: int) -> QuerySet[Any]:
    """Every verdict on every version of a tag. Any version's address leads to the tag."""
    named = get_object_or_404(
        models.Tag.objects.visible_to(request.user).only("sc", "tag_id"), pk=pk
    )
    return tags.history(named)


@page(Right.READ_TAGS)
def detail(request: Request, pk: int) -> HttpResponseBase:
    as_of, now = _revision_asked(request), timezone.now()
    row = get_object_or_404(versions(request, pk).as_of(as_of))  # type: ignore[attr-defined]
    tag = row.checked.tag
    nearest = min(tag.days, key=lambda day: abs(day - markettime.trade_date(now)))
    filters = DayFilter(request, date=nearest)
    may_change = request.user.may(Right.SCHEDULE) and row.replaced_in_id is None
    may_correct = (
        may_change and fits_the_form(tag) and not scheduling.why_not_correctable(row, now=now)
    )
    return pages.show(
        request,
        "tagging/tag.html",
        title=tag.tag_id,
        row=row,
        tag=tag,
        path=list(path_of(row.checked)),
        steps=levels.steps(tag)[:_MOST_STEPS],
        day=filters.get("date"),
        filters=filters if len(tag.days) > 1 else None,
        chart=_chart(row.checked, filters.get("date"), as_of),
        timeline=_timeline(request, row.tag, as_of),
        may_change=may_change,
        may_correct=may_correct,
        may_withdraw=may_change and not scheduling.why_not_withdrawable(row, now=now),
    )


def _revision_asked(request: Request) -> int | None:
    """A statement links to a tag as it stood after some revision. Anything else means now."""
    typed = request.GET.get("as_of", "")
    return int(typed) if typed.isdecimal() and len(typed) < 12 else None


def _timeline(request: Request, tag: models.Tag, as_of: int | None) -> dict[str, Any]:
    cursor = re.fullmatch("([0-9]{1,18})-([0-9]{1,18})", request.GET.get("cursor", ""))
    start = timeline.Place(*map(int, cursor.groups())) if cursor else timeline.NEWEST
    placed = timeline.events(tag, most=EVENTS_TO_A_PAGE + 1, start=start, as_of=as_of)
    older = ""
    if len(placed) > EVENTS_TO_A_PAGE:  # The extra event only says where the next page begins.
        place, _ = placed.pop()
        older = str(place)
    return {
        "events": [event for _, event in placed],
        "older": older,
        "is_newest": start == timeline.NEWEST,
    }


def fits_the_form(tag: Any) -> bool:
    """Whether the tag form can hold the tag, as it has one trade date of whole intervals."""
    on_quarters = all(
        block.start.minute % 15 == 0 and block.stop.minute % 15 == 0 for block in tag.blocks
    )
    return on_quarters and len(tag.days) == 1


def path_of(checked: CheckedTag) -> Any:
    """Each segment, whether it is inside CAISO, and the findings on it."""
    for index, segment in enumerate(checked.tag.segments):
        findings = [
            finding for finding in checked.findings if finding.place == segment_place(index)
        ]
        yield segment, is_inside(segment), findings


def _chart(checked: CheckedTag, day: date, as_of: int | None) -> charts.Chart:
    """Chart one day of the tag against the award of its first leg."""
    book = AwardBook(days.awards(checked.tag.sc, markettime.one_day(day), as_of=as_of))
    key = checked.legs[0].intended_key if checked.legs else None
    awards = [book.at(start, key) if key else None for start in markettime.intervals(day)]
    market: list[Fraction | None] = []
    final: list[Fraction | None] = []
    for delivery in levels.deliveries(checked.tag, day):
        flowing = delivery.final if checked.counts else ZERO
        market.append(delivery.market if delivery.is_tagged else None)
        final.append(flowing if delivery.is_tagged else None)
    awarded = [terms.scheduled if terms else None for terms in awards]
    return charts.steps(day, {"Award": awarded, "Market level": market, "Final level": final})


def _summary(rule: Rule) -> str:
    """A rule's summary without its Markdown, which only the docs can show."""
    return rule.summary.replace("**", "").replace("`", "")


@page(Right.SIGNED_IN)
def rules(request: Request) -> HttpResponseBase:
    columns = [
        Col("code"),
        Col("effect", style="status"),
        Col(
            "when",
            value=_summary,
            style="prose",
            wording=lambda rule: labels.in_sentence(_summary(rule)),
        ),
        Col("source"),
    ]
    intro = (
        f"This is version {CURRENT} of the rule book. A Reading is our choice where CAISO is "
        "silent. Unchecked is from general knowledge."
    )
    return pages.listing(
        request,
        "page/list.html",
        Table(request, RULES, columns, ""),
        title="Tag rules",
        intro=intro,
    )
