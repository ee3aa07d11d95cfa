"""Set a tag, stored or not, beside its awards and the other tags that serve them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cache, reduce
from operator import or_
from typing import Any

from django.conf import settings
from django.db.models import Q
from django.utils.module_loading import import_string

from portal import exact, markettime
from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from tagging import models
from tagging.queries import days
from tagging.rules import comparison
from tagging.rules.board import Amended, Estimate, Gap
from tagging.rules.book import CheckedTag
from tagging.rules.comparison import ComparedHour
from tagging.rules.day import Day


def estimator(*, now: datetime) -> Estimate:
    """Return a function that prices a gap.

    Prices and formulas belong to a package above this one, so it is found by name. It reads nothing
    until an hour is off, as most tags match.
    """

    @cache
    def load() -> Estimate:
        estimate: Estimate = import_string(settings.TIELINE_ESTIMATOR)(now=now)
        return estimate

    def estimate_gap(gap: Gap) -> Decimal | None:
        return load()(gap)

    return estimate_gap


def compare(
    checked: CheckedTag,
    *,
    estimate: Estimate | None,
    within: DateRange | None = None,
    amended: Amended | None = None,
) -> list[ComparedHour]:
    """Set each of a tag's hours beside its awards. The tag stands in for any with its ID."""
    tag, registered = checked.tag, master_file()
    dates = tag.dates & within if within else tag.dates
    market_ids = {key.market_id for leg in checked.legs for key in (leg.key, leg.intended_key)}
    if not (market_ids and dates):
        return []

    awards = defaultdict(list)
    for award in days.awards_in(days.award_rows(tag.sc, dates).filter(market_id__in=market_ids)):
        awards[award.trade_date].append(award)
    tags: dict[date, list[CheckedTag]] = defaultdict(list)
    for serving in (*_others(checked, market_ids, dates), checked):
        for trade_date in serving.tag.days:
            tags[trade_date].append(serving)

    compared: list[ComparedHour] = []
    for trade_date in tag.days:
        if trade_date in dates:
            day = Day(tag.sc, trade_date, registered, awards[trade_date], tags[trade_date])
            compared += comparison.hours(checked, day, estimate=estimate, amended=amended or {})
    return compared


def report(checked: CheckedTag, *, estimate: Estimate | None) -> dict[str, Any]:
    """The answer of a dry run, with each of the tag's hours, as JSON."""
    covered = (hour for hour in compare(checked, estimate=estimate) if hour.is_covered)
    return checked.report() | {"hours": list(map(_as_json, covered))}


def _others(checked: CheckedTag, market_ids: set[str], dates: DateRange) -> Iterable[CheckedTag]:
    """The other stored tags that name one of these market IDs."""
    naming = reduce(or_, (Q(names__contains=market_id) for market_id in market_ids))
    rows = models.Tag.objects.current().filter(days.overlapping(dates), naming, sc=checked.tag.sc)
    return days.checked_rows(rows.exclude(tag_id=checked.tag.tag_id).values_list("pk", flat=True))


def _as_json(compared: ComparedHour) -> dict[str, Any]:
    def text(mw: exact.Fraction | None) -> str | None:
        return None if mw is None else exact.plain(mw, exact.QUANTITY_PLACES)

    hour = compared.hour
    return {
        **hour.key._asdict(),
        "trade_date": str(hour.day.trade_date),
        "hour_ending": hour.position.hour_ending,
        "hour_start": markettime.utc_text(hour.start),
        "award_mw": text(compared.award_mw),
        "tagged_mw": text(hour.match.tagged_mw),
        "own_mw": text(compared.own_mw),
        "status": hour.match.status.value,
        "estimated_amount": None if compared.dollars is None else f"{compared.dollars:.2f}",
    }
