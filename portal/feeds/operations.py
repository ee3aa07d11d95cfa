"""Note each arrival, and say so once when a feed falls silent."""

from collections.abc import Iterable
from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db import bulk, locks
from portal.feeds import queries
from portal.feeds.models import Arrival, Expectation, Feed
from portal.masterfile.queries import master_file, own_sc
from portal.notices import operations as notices
from portal.revisions.operations import Change

MOST_MINUTES = 31 * 24 * 60


def note_arrivals(change: Change) -> None:
    """Record, in the change's transaction, that its feeds have arrived.

    Call this once the change has been given all its rows. A model names its feed in ``FEED``.
    """
    feeds_and_scs = sorted((model.FEED, sc) for model, sc in change.given if hasattr(model, "FEED"))

    def write() -> None:
        now = timezone.now()
        rows = [Arrival(feed=feed, sc=sc, at=now) for feed, sc in feeds_and_scs]
        bulk.upsert(rows, key=["feed", "sc"], values=["at", "is_reported"])

    change.when_held(write)


@transaction.atomic
def expect(*, actor: User, now: datetime, feed: str, minutes: int, sc: str = "") -> Expectation:
    """Say how often a feed is due, in place of any earlier setting for that feed and SC."""
    if sc and feed == Feed.PRICES:
        raise ValidationError({"sc": "Prices are the whole market's, so name no SC."})
    if sc:
        own_sc(actor, sc)  # This refuses an SC that does not exist.
    expectation, _ = Expectation.objects.update_or_create(
        feed=feed, sc=sc, defaults={"minutes": minutes, "set_at": now}
    )
    audit.record(actor=actor, action="feed.expect", subject=feed, sc=sc, after={"minutes": minutes})
    return expectation


@transaction.atomic
def stop_expecting(expectation: Expectation, *, actor: User) -> None:
    audit.record(
        actor=actor,
        action="feed.remove",
        subject=expectation.feed,
        sc=expectation.sc,
        before={"minutes": expectation.minutes},
    )
    expectation.delete()


def report_overdue(*, now: datetime) -> None:
    """Warn of each feed that has become overdue. It is reported once, however long it stays so."""
    if not _newly_overdue(now):  # Nearly every tick ends here, without taking the lock.
        return
    with locks.exclusive("overdue feeds"):
        overdue = [status for status in _newly_overdue(now) if _mark_reported(status)]
        for status in overdue:
            if status.sc:
                notices.warn(
                    status.sc,
                    subject=f"{status.name} are overdue",
                    body=f"{status.sentence} Until they arrive, Today may miss a mistake.",
                    link=reverse("today", query={"sc": status.sc}),
                )
        for feed in Feed:
            _tell_administrators(feed, [status for status in overdue if status.feed == feed])


def _newly_overdue(now: datetime) -> list[queries.FeedStatus]:
    statuses = queries.statuses(sorted(master_file().pse_codes), now=now)
    overdue = (status for status in statuses if status.is_overdue and not status.is_reported)
    # Rows are locked in the order that a load locks them, so that the two cannot deadlock.
    return sorted(overdue, key=lambda status: (status.feed, status.sc))


def _mark_reported(status: queries.FeedStatus) -> bool:
    """Returns false if the feed has arrived after all."""
    arrival, _ = Arrival.objects.get_or_create(feed=status.feed, sc=status.sc)
    still_silent = Arrival.objects.filter(pk=arrival.pk, at=status.arrived_at)
    return bool(still_silent.update(is_reported=True))


def _tell_administrators(feed: Feed, overdue: Iterable[queries.FeedStatus]) -> None:
    if body := "\n".join(status.sentence for status in overdue):
        notices.notify(
            notices.administrators(),
            subject=f"{feed.label} are overdue",
            body=body,
            link=reverse("manage:feeds"),
        )
