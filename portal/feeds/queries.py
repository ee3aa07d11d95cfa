"""When each feed last arrived, and whether it is overdue."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from portal.feeds.models import Arrival, Expectation, Feed
from portal.markettime import pacific_text


@dataclass(frozen=True)
class FeedStatus:
    """One SC's awards or tags, or the market's prices."""

    feed: Feed
    sc: str
    arrived_at: datetime | None
    minutes: int | None  # How often it is due, if an administrator has said.
    due_at: datetime | None
    is_overdue: bool
    is_reported: bool

    @property
    def sentence(self) -> str:
        """For a banner or a notice, once it is overdue."""
        last = "None has ever arrived."
        if self.arrived_at:
            last = f"The last arrived at {pacific_text(self.arrived_at.replace(microsecond=0))}."
        return f"{self.name} are overdue. They are due every {self.minutes:,} minutes. {last}"

    @property
    def name(self) -> str:
        return f"{self.sc}'s {self.feed}" if self.sc else self.feed.label


def statuses(scs: Sequence[str], *, now: datetime) -> list[FeedStatus]:
    """The state of each of these SCs' feeds, and of the prices."""
    arrivals = {(row.feed, row.sc): row for row in Arrival.objects.filter(sc__in=["", *scs])}
    expectations = {(row.feed, row.sc): row for row in Expectation.objects.all()}
    feed_statuses = []
    for feed in Feed:
        receivers = [""] if feed == Feed.PRICES else scs
        for sc in receivers:
            arrival = arrivals.get((feed, sc)) or Arrival(feed=feed, sc=sc)
            # An SC's own setting outranks the one for every SC.
            expectation = expectations.get((feed, sc)) or expectations.get((feed, ""))
            feed_statuses.append(_status(arrival, expectation, now))
    return feed_statuses


def latest_arrivals(of: Iterable[FeedStatus]) -> dict[Feed, datetime | None]:
    """For each feed, the last time that any of those SCs received it."""
    latest: dict[Feed, datetime | None] = dict.fromkeys(Feed)
    for status in of:
        so_far = latest[status.feed]
        if status.arrived_at and (so_far is None or status.arrived_at > so_far):
            latest[status.feed] = status.arrived_at
    return latest


def _status(arrival: Arrival, expectation: Expectation | None, now: datetime) -> FeedStatus:
    minutes = due_at = None
    if expectation and expectation.minutes:
        minutes = expectation.minutes
        due_at = (arrival.at or expectation.set_at) + timedelta(minutes=minutes)
    return FeedStatus(
        feed=Feed(arrival.feed),
        sc=arrival.sc,
        arrived_at=arrival.at,
        minutes=minutes,
        due_at=due_at,
        is_overdue=due_at is not None and now > due_at,
        is_reported=arrival.is_reported,
    )
