"""Warn an SC of each gap when it appears, and once more before T-40 if it is still open."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.urls import reverse

from portal import markettime
from portal.batches import batches
from portal.db import bulk, locks
from portal.markettime import DateRange
from portal.notices import operations as notices
from tagging.models import Alert
from tagging.queries import days, matches
from tagging.rules import warnings
from tagging.rules.board import Estimate, Gap

# Warnings reach to the end of tomorrow, so only programs outside Tieline still use this name.
LOOK_AHEAD = timedelta(minutes=100)

_SCS_AT_ONCE = 20
_ABOUT = ("sc", "market_id", "product", "contract", "hour", "news")

Wanted = Mapping[str, DateRange]  # By SC, the dates to look at.


@dataclass
class _Due:
    """What has to be said, and what forgotten."""

    new: list[Gap] = field(default_factory=list)
    still_open: list[Gap] = field(default_factory=list)
    reminded_ids: list[int] = field(default_factory=list)
    outdated_ids: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.new or self.reminded_ids or self.outdated_ids)


def send_alerts(*, now: datetime, estimate: Estimate, only: Wanted | None = None) -> None:
    """For every SC, or ``only`` for some. Any process may call it at any time."""
    if only is None:
        scheduled = (sc for _, sc in days.scheduled(dates_ahead(now)))
        scs = {*scheduled, *Alert.objects.values_list("sc", flat=True)}
        only = dict.fromkeys(scs, dates_ahead(now))
    listening = notices.scs_that_listen()
    for batch in batches(sorted(only), _SCS_AT_ONCE):
        wanted = {sc: only[sc] for sc in batch}
        # With nobody to tell, nothing is marked as told.
        gaps = list(_gaps({sc: dates for sc, dates in wanted.items() if sc in listening}, now))
        if _due(wanted, gaps, now):
            with locks.exclusive("alerts"):
                due = _due(wanted, gaps, now)  # Another process may have sent them meanwhile.
                _note(due, now)
                _tell(due.new, now, estimate, is_reminder=False)
                _tell(due.still_open, now, estimate, is_reminder=True)


def dates_ahead(now: datetime) -> DateRange:
    return markettime.trade_dates(now, matches.end_of_tomorrow(now))


def scs_to_remind(*, now: datetime) -> set[str]:
    return set(Alert.objects.filter(remind_at__lte=now).values_list("sc", flat=True))


def _gaps(wanted: Wanted, now: datetime) -> Iterator[Gap]:
    for trade_date in dates_ahead(now):
        if scs := [sc for sc, dates in wanted.items() if trade_date in dates]:
            of_day = list(days.of_scs(scs, trade_date))
            found = matches.gaps_in(of_day, start=now, stop=markettime.day_stop(trade_date))
            yield from (gap for gap in found if warnings.is_due(gap, now))


def _due(wanted: Wanted, gaps: Sequence[Gap], now: datetime) -> _Due:
    sent = {}
    rows = Alert.objects.filter(sc__in=wanted).values_list("pk", "remind_at", *_ABOUT)
    for pk, remind_at, sc, *key, hour, news in rows:
        if hour < now or markettime.trade_date(hour) in wanted[sc]:
            sent[sc, *key, hour, news] = pk, remind_at

    due = _Due()
    for gap in gaps:
        pk, remind_at = sent.pop(_about(gap), (None, None))
        if pk is None:
            due.new.append(gap)
        elif remind_at and remind_at <= now:
            due.reminded_ids.append(pk)
            due.still_open.append(gap)
    due.outdated_ids = [pk for pk, _ in sent.values()]
    return due


def _about(gap: Gap) -> tuple[object, ...]:
    """Its values for the fields in ``_ABOUT``."""
    return gap.sc, *gap.key, gap.start, warnings.news(gap)


def _note(due: _Due, now: datetime) -> None:
    for batch in batches(due.outdated_ids):
        Alert.objects.filter(pk__in=batch).delete()
    for batch in batches(due.reminded_ids):
        Alert.objects.filter(pk__in=batch).update(remind_at=None)
    rows = [(*_about(gap), warnings.reminder_time(gap, warned_at=now)) for gap in due.new]
    bulk.insert(Alert, [*_ABOUT, "remind_at"], rows)


def _tell(gaps: Sequence[Gap], now: datetime, estimate: Estimate, *, is_reminder: bool) -> None:
    by_sc = defaultdict(list)
    for gap in gaps:
        by_sc[gap.sc].append(gap)
    for sc, own in by_sc.items():
        link = reverse("today", query={"sc": sc})
        for message in warnings.messages(own, now=now, estimate=estimate, is_reminder=is_reminder):
            notices.warn(sc, subject=message.subject, body=message.body, link=link)
