"""Warn an SC of each gap when it appears, and once more before T-40 if it is still open."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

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

Wanted = Mapping[str, DateRange]  # These are the dates to look at, for each SC.


class _WarningTopic(NamedTuple):
    """What one warning is about. The fields are those of ``Alert``."""

    sc: str
    market_id: str
    product: str
    contract: str
    hour: datetime
    news: str

    @classmethod
    def of(cls, gap: Gap) -> "_WarningTopic":
        key = gap.key
        return cls(gap.sc, key.market_id, key.product, key.contract, gap.start, warnings.news(gap))


class _Sent(NamedTuple):
    alert_id: int
    remind_at: datetime | None


@dataclass
class _Due:
    """The warnings and reminders to send, and the ``Alert`` rows to update or delete."""

    new: list[Gap] = field(default_factory=list)
    still_open: list[Gap] = field(default_factory=list)
    reminded_ids: list[int] = field(default_factory=list)
    outdated_ids: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.new or self.reminded_ids or self.outdated_ids)


def send_alerts(*, now: datetime, estimate: Estimate, only: Wanted | None = None) -> None:
    """Send what is due, to every SC or ``only`` to some. Any process may call this at any time."""
    if only is None:
        scheduled = (sc for _, sc in days.scheduled(dates_ahead(now)))
        scs = {*scheduled, *Alert.objects.values_list("sc", flat=True)}
        only = dict.fromkeys(scs, dates_ahead(now))
    listening = notices.scs_that_listen()
    for batch in batches(sorted(only), _SCS_AT_ONCE):
        wanted = {sc: only[sc] for sc in batch}
        # With nobody to tell, nothing is marked as told.
        gaps = list(_gaps({sc: dates for sc, dates in wanted.items() if sc in listening}, now))
        if _due(wanted, gaps, now):  # Most looks find nothing, and need not take the lock.
            with locks.exclusive("alerts"):
                due = _due(wanted, gaps, now)  # Another process may have sent them meanwhile.
                _note(due, now)
                _tell(due.new, now, estimate, is_reminder=False)
                _tell(due.still_open, now, estimate, is_reminder=True)


def dates_ahead(now: datetime) -> DateRange:
    """Return the trade dates that warnings cover: today and tomorrow."""
    return markettime.trade_dates(now, matches.end_of_tomorrow(now))


def scs_to_remind(*, now: datetime) -> set[str]:
    return set(Alert.objects.filter(remind_at__lte=now).values_list("sc", flat=True))


def _gaps(wanted: Wanted, now: datetime) -> Iterator[Gap]:
    for trade_date in dates_ahead(now):
        if scs := [sc for sc, dates in wanted.items() if trade_date in dates]:
            of_day = list(days.of_scs(scs, trade_date))
            gaps = matches.gaps_in(of_day, start=now, stop=markettime.day_stop(trade_date))
            yield from (gap for gap in gaps if warnings.is_due(gap, now))


def _due(wanted: Wanted, gaps: Sequence[Gap], now: datetime) -> _Due:
    """Compare the open gaps with the warnings that have been sent."""
    sent = _sent(wanted, now)
    due = _Due()
    for gap in gaps:
        warning = sent.pop(_WarningTopic.of(gap), None)
        if warning is None:
            due.new.append(gap)
        elif warning.remind_at and warning.remind_at <= now:
            due.reminded_ids.append(warning.alert_id)
            due.still_open.append(gap)
    # Any warning that is left was about a gap that has since closed or changed.
    due.outdated_ids = [warning.alert_id for warning in sent.values()]
    return due


def _sent(wanted: Wanted, now: datetime) -> dict[_WarningTopic, _Sent]:
    """The warnings about the dates that are being looked at, and about hours that have begun."""
    sent = {}
    rows = Alert.objects.filter(sc__in=wanted).values_list(
        "pk", "remind_at", *_WarningTopic._fields
    )
    for alert_id, remind_at, *about in rows:
        topic = _WarningTopic(*about)
        if topic.hour < now or markettime.trade_date(topic.hour) in wanted[topic.sc]:
            sent[topic] = _Sent(alert_id, remind_at)
    return sent


def _note(due: _Due, now: datetime) -> None:
    """Record what is about to be sent, so that it is sent only once."""
    for batch in batches(due.outdated_ids):
        Alert.objects.filter(pk__in=batch).delete()
    for batch in batches(due.reminded_ids):
        Alert.objects.filter(pk__in=batch).update(remind_at=None)
    rows = [(*_WarningTopic.of(gap), warnings.reminder_time(gap, warned_at=now)) for gap in due.new]
    bulk.insert(Alert, [*_WarningTopic._fields, "remind_at"], rows)


def _tell(gaps: Sequence[Gap], now: datetime, estimate: Estimate, *, is_reminder: bool) -> None:
    by_sc = defaultdict(list)
    for gap in gaps:
        by_sc[gap.sc].append(gap)
    for sc, of_sc in by_sc.items():
        link = reverse("today", query={"sc": sc})
        for message in warnings.messages(
            of_sc, now=now, estimate=estimate, is_reminder=is_reminder
        ):
            notices.warn(sc, subject=message.subject, body=message.body, link=link)
