"""Download prices and load them like any other file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import timezone

from portal import markettime
from portal.db import locks
from portal.files.errors import FileError
from portal.imports.loading import Outcome, load_file
from portal.jobs import operations as jobs
from portal.jobs.lanes import Lane
from portal.jobs.models import Job
from portal.markettime import DAY, DateRange
from portal.masterfile.queries import master_file
from settlements.loaders.prices import PRICES
from settlements.oasis import client, retention
from settlements.queries.coverage import missing_prices_by_day
from settlements.queries.prices import BINDING_MARKETS
from tagging.queries import days

# Recent days are fetched again, as CAISO corrects its prices for up to two weeks. The third week
# allows for nights that are missed. Up to ``client.MOST_DAYS``, more days take no more requests.
CORRECTION_DAYS = 21
LOOK_BACK_DAYS = 90  # Missing prices are asked for again until they are this old.
# The nightly fetch starts this long after midnight, which is an hour before the nightly run.
NIGHTLY_DELAY = timedelta(hours=1)


def fetch(queries: Iterable[client.Query]) -> Iterator[Outcome]:
    """Download and load each query's prices, and say what became of it.

    Each reply loads whole or not at all, and one that fails does not stop the rest.
    """
    if not settings.OASIS_URL:
        raise ValidationError("Fetching is off. Set TIELINE_OASIS_URL: see docs/prices.md.")
    oasis = client.Client(settings.OASIS_URL, settings.OASIS_PAUSE)
    oldest = retention.oldest_kept(markettime.trade_date(timezone.now()))
    available, expired = retention.split(queries, oldest=oldest)
    for query in available:
        yield _download(oasis, query) or Outcome(str(query), notes=["OASIS has no such prices"])
    for newest_first in expired:
        yield from _fetch_expired(oasis, newest_first, oldest=oldest)


def _download(oasis: client.Client, query: client.Query) -> Outcome | None:
    """Download and load one reply. Returns ``None`` if OASIS has no such prices."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "reply"
        try:
            if oasis.download(query, path):
                return load_file(path, name=str(query), actor=None, only=[PRICES])
        except (client.FetchError, FileError) as error:
            return Outcome(str(query), problems=str(error).splitlines())
    return None


def _fetch_expired(
    oasis: client.Client, newest_first: Sequence[client.Query], *, oldest: date
) -> Iterator[Outcome]:
    """The limit is not exact, so OASIS is asked for older and older dates until it has none."""
    for query in newest_first:
        outcome = _download(oasis, query)
        if outcome is None:
            gone = replace(query, dates=query.dates | newest_first[-1].dates)
            yield Outcome(str(gone), notes=[retention.note(oldest, "it has no such prices")])
            return
        yield replace(outcome, notes=[retention.note(oldest, "some may be gone"), *outcome.notes])


def price_nodes(dates: DateRange) -> list[str]:
    """Each node that an intertie has on any of those dates."""
    registered = master_file()
    return sorted({tie.price_node for day in dates for tie in registered.ties_on(day).values()})


def nightly_queries(yesterday: date) -> list[client.Query]:
    """Recent days at every intertie, and earlier days with schedules whose prices are not whole."""
    registered = master_file()
    recent = DateRange(yesterday - DAY * (CORRECTION_DAYS - 1), yesterday)
    earlier = DateRange(yesterday - DAY * LOOK_BACK_DAYS, recent.first - DAY)
    ties = {day: list(registered.ties_on(day).values()) for day, _ in days.scheduled(earlier)}
    gaps = missing_prices_by_day(ties)

    queries: list[client.Query] = []
    for market in BINDING_MARKETS:
        queries += client.queries(market, price_nodes(recent), recent)
        market_gaps = [gap for gap in gaps if gap.market == market]
        for dates in markettime.merged(markettime.one_day(gap.trade_date) for gap in market_gaps):
            nodes = {
                registered.ties_on(gap.trade_date)[gap.intertie].price_node
                for gap in market_gaps
                if gap.trade_date in dates
            }
            queries += client.queries(market, nodes, dates)
    return queries


def start_nightly_fetch(*, now: datetime) -> None:
    """Queue tonight's fetch, if it is switched on and has not been queued yet."""
    yesterday = _last_day_due(now)
    key = _job_key(yesterday)
    if settings.OASIS_URL and settings.OASIS_NIGHTLY:
        with locks.exclusive("nightly fetch"):
            if not Job.objects.filter(key=key).exists():
                work = {key: {"yesterday": str(yesterday)}}
                jobs.enqueue(fetch_nightly, work, lease=timedelta(hours=1), lane=Lane.FETCHES)


def is_nightly_fetch_under_way(*, now: datetime) -> bool:
    """Whether the nightly run should wait for it. Only its first attempt is worth waiting for."""
    tonights = Job.objects.filter(key=_job_key(_last_day_due(now)))
    return tonights.filter(state__in=Job.UNFINISHED, error="").exists()


def _last_day_due(now: datetime) -> date:
    return markettime.trade_date(now - NIGHTLY_DELAY) - DAY


def _job_key(yesterday: date) -> str:
    return f"fetch prices to {yesterday}"


def fetch_nightly(*, yesterday: str) -> None:
    """The nightly job. It fails if any query does, so that it is retried and then reported."""
    outcomes = list(fetch(nightly_queries(date.fromisoformat(yesterday))))
    for outcome in outcomes:
        if outcome.problems:
            raise client.FetchError(f"{outcome.name}: {outcome.problems[0]}")
