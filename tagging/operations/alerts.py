"""Warn an SC of each gap when it appears, and once more before T-40 if it is still open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.urls import reverse

from portal import markettime
from portal.batches import batches
from portal.db import locks
from portal.notices import operations as notices
from tagging.models import Alert
from tagging.queries import days, matches
from tagging.rules import warnings
from tagging.rules.board import Estimate, Gap

# Warnings reach to the end of tomorrow, so only programs outside Tieline still use this name.
LOOK_AHEAD = timedelta(minutes=100)


@dataclass
class _Due:
    """What has to be said to one SC, and forgotten."""

    new: list[Gap] = field(default_factory=list)
    still_open: list[Gap] = field(default_factory=list)
    reminded: list[int] = field(default_factory=list)  # The IDs of alerts.
    outdated: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.new or self.reminded or self.outdated)


def send_alerts(*, now: datetime, estimate: Estimate, scs: Iterable[str] | None = None) -> None:
    """For these SCs, or for all. It is safe to call at any time, from any number of processes."""
    stop = matches.end_of_tomorrow(now)
    if scs is None:
        scheduled = days.scheduled(markettime.trade_dates(now, stop))
        scs = {*(sc for _, sc in scheduled), *Alert.objects.values_list("sc", flat=True)}
    listening = notices.scs_that_listen()
    for sc in sorted(scs):
        # With nobody to tell, nothing is marked as told.
        gaps = matches.gaps(sc, now=now, ahead=stop - now) if sc in listening else []
        gaps = [gap for gap in gaps if warnings.is_due(gap, now)]
        if _due(sc, gaps, now):
            _send(sc, gaps, now, estimate)


def scs_to_remind(*, now: datetime) -> set[str]:
    return set(Alert.objects.filter(remind_at__lte=now).values_list("sc", flat=True))


def _due(sc: str, gaps: Sequence[Gap], now: datetime) -> _Due:
    due = _Due()
    sent = {(alert.key, alert.hour, alert.news): alert for alert in Alert.objects.filter(sc=sc)}
    for gap in gaps:
        alert = sent.pop((gap.key, gap.start, warnings.news(gap)), None)
        if alert is None:
            due.new.append(gap)
        elif alert.remind_at and alert.remind_at <= now:
            due.reminded.append(alert.pk)
            due.still_open.append(gap)
    due.outdated = [alert.pk for alert in sent.values()]
    return due


def _send(sc: str, gaps: Sequence[Gap], now: datetime, estimate: Estimate) -> None:
    with locks.exclusive(f"alerts of {sc}"):
        due = _due(sc, gaps, now)  # Another process may have sent them meanwhile.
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
