"""Keep the demo live: put in its inbox what a market and a desk would send as time passes."""

from datetime import date, datetime
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from django.conf import settings
from django.utils import timezone

from portal import markettime
from portal.markettime import DAY, FIVE_MINUTES, HOUR
from settlements.demo import scenes
from settlements.demo.market import Route, SyntheticMarket
from settlements.demo.schedules import schedule
from settlements.models import Price
from tagging.models import Award
from tagging.queries import days
from tagging.rules import deadlines
from tagging.rules.awards import DECLINE_REASONS, ENERGY, MEASURED_AGAINST_HASP, Key

# What a desk does with the extra MW that HASP gives it, and how often.
_RESPONSES = {"tags": 12, "forgets": 2, "tags too few": 2, "mistypes": 2, "declines": 1}


class DemoFeed:
    """A watcher that delivers files each time that a five-minute price falls due."""

    def __init__(self) -> None:
        if not settings.DEMO:
            raise RuntimeError("Demo data never enters a real installation.")
        self._sent_until: datetime | None = None

    def tick(self) -> None:
        now = timezone.now()
        if self._sent_until is None:
            self._sent_until = _last_price_loaded()
        since = max(self._sent_until, now - 2 * DAY)  # The computer may have slept for weeks.
        if markettime.floor(now, FIVE_MINUTES) > since:
            _deliver(_market_since(since, now), now)
            self._sent_until = now


def _last_price_loaded() -> datetime:
    """Where to go on from, after the demo was built or stopped."""
    rows = Price.objects.current().filter(node=scenes.MALIN.price_node, market="RTD")
    latest = rows.latest("trade_date")
    last_slot = max(slot for slot, text in enumerate(latest.slots) if text)
    day_start: datetime = markettime.day_start(latest.trade_date)
    return day_start + last_slot * FIVE_MINUTES


def _market_since(since: datetime, now: datetime) -> SyntheticMarket:
    """The awards, tags, prices and demand that have come out between two instants."""
    # The serial numbers of its tags follow the clock, so that none is ever used twice.
    step = int(now.timestamp()) // FIVE_MINUTES.seconds
    market = SyntheticMarket(Random(step), serial=(100 + step % 9000) * 1000)
    today = markettime.trade_date(now)
    # An hour's HASP results come out an hour before it.
    first_unsent = markettime.floor(since, HOUR) + 2 * HOUR
    first_not_due = markettime.floor(now, HOUR) + 2 * HOUR
    for hour in markettime.steps(first_unsent, first_not_due, HOUR):
        for route in scenes.DAILY:
            _hasp_results(market, route, hour)
    for day in markettime.DateRange(markettime.trade_date(since), today + DAY):
        is_new = _day_ahead_results(market, day, now)
        _prices(market, day, since, now, with_day_ahead=is_new)
        if since < markettime.day_stop(day) <= now:
            for sc, size in scenes.DEMAND.items():
                market.demand(sc, day, size)
    return market


def _day_ahead_results(market: SyntheticMarket, day: date, now: datetime) -> bool:
    """Add a day's day-ahead awards and their tags if they are due, and return whether they were."""
    loaded = Award.objects.current().filter(trade_date=day, market_id=scenes.SOLAR.market_id)
    if now < deadlines.preschedule(day) - HOUR or loaded.exists():
        return False
    # They go in a file of their own, as a blank DA cell beside HASP results would clear the award.
    day_ahead = SyntheticMarket(market.random, serial=market.serial)
    for route in scenes.DAILY:
        schedule(day_ahead, route, list(markettime.hours(day).values()), trouble_rate=0, now=now)
    market.tables[f"day-ahead-{day}"] = day_ahead.tables["awards"]
    market.tags += day_ahead.tags
    market.serial = day_ahead.serial
    return True


def _hasp_results(market: SyntheticMarket, route: Route, hour: datetime) -> None:
    """Add an hour's HASP award and, if that is above the day-ahead one, the desk's response."""
    key, day = Key(route.market_id, ENERGY, route.contract), markettime.trade_date(hour)
    terms = days.day(route.sc, day).terms(key)[markettime.slot_of(hour)]
    if terms is None:
        return
    random = market.random
    can_rise = route.kind == "static" and not route.is_transaction
    extra_mw = random.choice((0, 0, 20, 40)) if can_rise else 0
    mw = int(terms.day_ahead) + extra_mw
    award = {"hasp_mw": mw, "fmm_mw": None if route.bid_option in MEASURED_AGAINST_HASP else mw}
    if not extra_mw:
        market.award(route, hour, **award)
        return

    [response] = random.choices(list(_RESPONSES), weights=list(_RESPONSES.values()))
    if response == "declines":
        reason = random.choice(DECLINE_REASONS)
        market.award(route, hour, **award, ads_mw=mw - extra_mw, decline_reason=reason)
        return
    market.award(route, hour, **award)
    if response != "forgets":
        tagged_mw = extra_mw - 10 if response == "tags too few" else extra_mw
        typos = {f"{route.caiso_segment}_caiso_product": "ENGY "} if response == "mistypes" else {}
        market.tag(route, [(hour, tagged_mw)], typos=typos, submitted_at=hour - HOUR)


def _prices(
    market: SyntheticMarket, day: date, since: datetime, now: datetime, *, with_day_ahead: bool
) -> None:
    for tie in scenes.TIES:
        for market_name, start, lmp in market.prices(tie, day):
            # Day-ahead prices come out all at once, and the others as their time comes.
            is_due = with_day_ahead if market_name == "DAM" else since < start <= now
            if is_due:
                market.price(tie, market_name, start, lmp)


def _deliver(market: SyntheticMarket, now: datetime) -> None:
    """As a transfer tool would: each file is written under a hidden name, and then renamed."""
    settings.INBOX.mkdir(exist_ok=True)
    stamp = f"{now.astimezone(markettime.PACIFIC):%Y-%m-%d-%H%M}"
    with TemporaryDirectory(prefix=".", dir=settings.INBOX) as folder:
        market.write(Path(folder))
        for file in list(Path(folder).iterdir()):
            file.rename(settings.INBOX / f"{stamp}-{file.name}")
