"""Warn an SC of each gap when it appears, and once more before T-40 if it is still open."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.urls import reverse

from portal import markettime
from portal.batches import batches
from portal.db import locks
from portal.markettime import DateRange
from portal.notices import operations as notices
from tagging.models import Alert
from tagging.queries import days, matches
from tagging.rules import warnings
from tagging.rules.board import Estimate, Gap
from tagging.rules.day import Day

# Warnings reach to the end of tomorrow, so only programs outside Tieline still use this name.
LOOK_AHEAD = timedelta(minutes=100)

_SCS_READ_AT_ONCE = 10


@dataclass
class _Due:
    """What has to be said to one SC, and forgotten."""

    new: list[Gap] = field(default_factory=list)
    still_open: list[Gap] = field(default_factory=list)
    reminded: list[int] = field(default_factory=list)  # The IDs of alerts.
    outdated: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.new or self.reminded or self.outdated)


def send_alerts(
    *, now: datetime, estimate: Estimate, only: Mapping[str, DateRange] | None = None
) -> None:
    """For every SC, or ``only`` for these on these dates. Any process may call it at any time."""
    ahead = dates_ahead(now)
    if only is None:
        scs = {
            *(sc for _, sc in days.scheduled(ahead)),
            *Alert.objects.values_list("sc", flat=True),
        }
        only = dict.fromkeys(scs, ahead)
    listening = notices.scs_that_listen()
    for batch in batches(sorted(only), _SCS_READ_AT_ONCE):
        # With nobody to tell, nothing is marked as told.
        days_of = _days({sc: only[sc] for sc in batch if sc in listening}, ahead)
        for sc in batch:
            start, stop = markettime.day_start(only[sc].first), markettime.day_stop(only[sc].last)
            found = matches.gaps_in(days_of[sc], start=now, stop=stop) if days_of[sc] else []
            gaps = [gap for gap in found if warnings.is_due(gap, now)]
            sent = Alert.objects.filter(Q(hour__gte=start) | Q(hour__lt=now), sc=sc, hour__lt=stop)
            if _due(sent, gaps, now):
                _send(sc, sent, gaps, now, estimate)


def dates_ahead(now: datetime) -> DateRange:
    return markettime.trade_dates(now, matches.end_of_tomorrow(now))


def scs_to_remind(*, now: datetime) -> set[str]:
    return set(Alert.objects.filter(remind_at__lte=now).values_list("sc", flat=True))


def _days(wanted: Mapping[str, DateRange], ahead: DateRange) -> Mapping[str, list[Day]]:
    days_of = defaultdict(list)
    for trade_date in ahead:
        if scs := [sc for sc, dates in wanted.items() if trade_date in dates]:
            for day in days.of_scs(scs, trade_date):
                days_of[day.sc].append(day)
    return days_of


def _due(alerts: QuerySet[Alert], gaps: Sequence[Gap], now: datetime) -> _Due:
    due = _Due()
    sent = {(alert.key, alert.hour, alert.news): alert for alert in alerts.all()}
    for gap in gaps:
        alert = sent.pop((gap.key, gap.start, warnings.news(gap)), None)
        if alert is None:
            due.new.append(gap)
        elif alert.remind_at and alert.remind_at <= now:
            due.reminded.append(alert.pk)
            due.still_open.append(gap)
    due.outdated = [alert.pk for alert in sent.values()]
    return due


def _send(
    sc: str, sent: QuerySet[Alert], gaps: Sequence[Gap], now: datetime, estimate: Estimate
) -> None:
    with locks.exclusive(f"alerts of {sc}"):
        due = _due(sent, gaps, now)  # Another process may have sent them meanwhile.
        for batch in batches(due.outdated):
            Alert.objects.filter(pk__in=batch).delete()
        for batch in batches(due.reminded):
            Alert.objects.filter(pk__in=batch).update(remind_at=None)
        Alert.objects.bulk_create(
            Alert(
                sc_id=sc,
                hour=gap.start,
                **gap.key._asdict(),
                news=warnings.news(gap),
                remind_at=warnings.reminder_time(gap, warned_at=now),
            )
            for gap in due.new
        )
        link = reverse("today", query={"sc": sc})
        for told, is_reminder in ((due.new, False), (due.still_open, True)):
            for message in warnings.messages(
                told, now=now, estimate=estimate, is_reminder=is_reminder
            ):
                notices.warn(sc, subject=message.subject, body=message.body, link=link)
