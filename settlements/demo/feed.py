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
from settlements.demo.market import Market, Route
from settlements.demo.schedules import schedule
from settlements.models import Price
from tagging.models import Award
from tagging.queries import days
from tagging.rules import deadlines
from tagging.rules.awards import DECLINE_REASONS, ENERGY, MEASURED_AGAINST_HASP, Key

# What a desk does with the extra MW that HASP gives it, and how often.
_RESPONSES = {"tags": 12, "forgets": 2, "tags too few": 2, "mistypes": 2, "declines": 1}


class DemoFeed:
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
            _deliver(_since(since, now), now)
            self._sent_until = now


def _last_price_loaded() -> datetime:
    """Where to go on from, after the demo was built or stopped."""
    rows = Price.objects.current().filter(node=scenes.MALIN.price_node, market="RTD")
    latest = rows.latest("trade_date")
    last_slot = max(slot for slot, text in enumerate(latest.slots) if text)
    day_start: datetime = markettime.day_start(latest.trade_date)
    return day_start + last_slot * FIVE_MINUTES


def _since(since: datetime, now: datetime) -> Market:
    # The serial numbers of its tags follow the clock, so that none is ever used twice.
    step = int(now.timestamp()) // FIVE_MINUTES.seconds
    market = Market(Random(step), serial=(100 + step % 9000) * 1000)
    today = markettime.trade_date(now)
    # An hour's HASP results come out an hour before it.
    first, last = (markettime.floor(instant, HOUR) + HOUR for instant in (since + HOUR, now))
    for hour in markettime.steps(first, last + HOUR, HOUR):
        for route in scenes.DAILY:
            _hasp_results(market, route, hour)
    for day in markettime.DateRange(markettime.trade_date(since), today + DAY):
        is_new = _day_ahead_results(market, day, now)
        _prices(market, day, since, now, with_day_ahead=is_new)
        if since < markettime.day_stop(day) <= now:
            for sc, size in scenes.DEMAND.items():
                market.demand(sc, day, size)
    return market


def _day_ahead_results(market: Market, day: date, now: datetime) -> bool:
    """Returns whether they were due."""
    ordinary = Award.objects.current().filter(trade_date=day, market_id=scenes.SOLAR.market_id)
    if now < deadlines.preschedule(day) - HOUR or ordinary.exists():
        return False
    # They go in a file of their own, as a blank DA cell beside HASP results would clear the award.
    own = Market(market.random, serial=market.serial)
    for route in scenes.DAILY:
        schedule(own, route, list(markettime.hours(day).values()), trouble_rate=0, now=now)
    market.tables[f"day-ahead-{day}"] = own.tables["awards"]
    market.tags += own.tags
    market.serial = own.serial
    return True


def _hasp_results(market: Market, route: Route, hour: datetime) -> None:
    key, day = Key(route.market_id, ENERGY, route.contract), markettime.trade_date(hour)
    terms = days.day(route.sc, day).terms(key)[markettime.slot_of(hour)]
    if terms is None:
        return
    random, can_rise = market.random, route.kind == "static" and not route.is_transaction
    extra = random.choice((0, 0, 20, 40)) if can_rise else 0
    mw = int(terms.day_ahead) + extra
    award = {"hasp_mw": mw, "fmm_mw": None if route.bid_option in MEASURED_AGAINST_HASP else mw}
    response = random.choices(list(_RESPONSES), list(_RESPONSES.values()))[0] if extra else ""
    if response == "declines":
        answer = {"ads_mw": mw - extra, "decline_reason": random.choice(DECLINE_REASONS)}
        market.award(route, hour, **award, **answer)
        return
    market.award(route, hour, **award)
    if response not in ("", "forgets"):
        inside = "seg2" if route.direction == "import" else "seg1"
        market.tag(
            route,
            [(hour, extra - 10 if response == "tags too few" else extra)],
            typos={f"{inside}_caiso_product": "ENGY "} if response == "mistypes" else {},
            submitted_at=hour - HOUR,
        )


def _prices(
    market: Market, day: date, since: datetime, now: datetime, *, with_day_ahead: bool
) -> None:
    for tie in scenes.TIES:
        for name, start, lmp in market.prices(tie, day):
            if with_day_ahead if name == "DAM" else since < start <= now:
                market.price(tie, name, start, lmp)


def _deliver(market: Market, now: datetime) -> None:
    """As a transfer tool would: each file is written under a hidden name, and then renamed."""
    settings.INBOX.mkdir(exist_ok=True)
    stamp = f"{now.astimezone(markettime.PACIFIC):%Y-%m-%d-%H%M}"
    with TemporaryDirectory(prefix=".", dir=settings.INBOX) as folder:
        market.write(Path(folder))
        for file in list(Path(folder).iterdir()):
            file.rename(settings.INBOX / f"{stamp}-{file.name}")
