"""A live desk: a tag beside another SC's load, a tag on long history, and inbox to warning."""

import json
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import count, islice
from pathlib import Path
from random import Random
from statistics import median

import httpx

from benchmarks import market as synthetic
from benchmarks.installation import Installation, wait_until
from benchmarks.measures import report, timed
from benchmarks.serving import skip_the_nightly_run
from portal import markettime
from portal.markettime import DAY, HOUR
from settlements.demo.market import Route, SyntheticMarket
from settlements.demo.schedules import schedule

NewSite = Callable[[], AbstractContextManager[Installation]]

_OWN_SC = "SC000"
_ON_CRN = Route(_OWN_SC, "SC000_CRN", synthetic.TIES[0], contract="ETC1")
_DAYS_IN_A_LARGE_LOAD = 5
_SUBMISSIONS = 30


class Desk:
    """One SC's scheduler, who submits a new tag for tomorrow each time."""

    def __init__(self, site: Installation, url: str) -> None:
        token = site.add_user("desk@example.com", "scheduler", _OWN_SC)[1]
        headers = {"Authorization": f"Bearer {token}"}
        self._client = httpx.Client(base_url=url, headers=headers, timeout=300, trust_env=False)
        self._market = SyntheticMarket(Random(0), serial=9_000_000)
        self.submit()  # The first request imports the pages.

    def submit(self, route: Route | None = None) -> None:
        hour = markettime.hours(_today() + DAY)[20]
        tag = self._market.tag(route or synthetic.routes(1, 2)[1], [(hour, 1)])
        body = json.dumps(tag, default=markettime.utc_text)
        headers = {"Content-Type": "application/json"}
        self._client.post("/api/v1/tags/", content=body, headers=headers).raise_for_status()


def tag_during_a_load(new_site: NewSite, folder: Path, *, name: str) -> None:
    """The load is five market days of the other 99 SCs, in one file."""
    others = SyntheticMarket(Random(0))
    for day in markettime.DateRange(_today() - _DAYS_IN_A_LARGE_LOAD * DAY, _today() - DAY):
        for route in synthetic.routes(100, 20)[20:]:
            schedule(others, route, list(markettime.hours(day).values()), trouble_rate=0.1)
    files = _written(others, folder / "large")
    with new_site() as site:
        site.run("load", synthetic.write_reference(folder))
        desk = Desk(site, _serve(site))
        for file in sorted(files.iterdir()):
            started, load = time.perf_counter(), site.start("load", file)
            waits = []
            while load.poll() is None:
                waits.append(timed(desk.submit))
                time.sleep(0.1)
            seconds = time.perf_counter() - started
            if load.returncode:
                raise RuntimeError(site.output(load))
            title = f"{name}: the slowest tag in a {seconds:.0f} s load of {file.stem}"
            report(title, f"{max(waits):.2f} s", max(waits) / seconds, most=0.2)


def tag_on_long_history(new_site: NewSite, folder: Path, *, name: str) -> None:
    with new_site() as short_site, new_site() as long_site:
        desks = []
        for site, days in ((short_site, 30), (long_site, 300)):
            history = _history(days, with_crn_tags=site is long_site)
            reference = synthetic.write_reference(folder, scs=1)
            site.run("load", reference, _written(history, folder / "history"))
            site.query("ANALYZE")
            desks.append(Desk(site, _serve(site)))
        for what, route in (("a tag", None), ("a tag on that CRN", _ON_CRN)):
            # They take turns, so that the machine's drift falls on both alike.
            rounds = [[timed(partial(d.submit, route)) for d in desks] for _ in range(_SUBMISSIONS)]
            short, long = map(median, zip(*rounds, strict=True))
            title = f"{name}: {what}, on 300 days against 30"
            report(title, f"{long * 1000:.0f} ms", long / short, most=2)


def inbox_to_warning(new_site: NewSite, folder: Path, *, name: str) -> None:
    """HASP raises one hour of all 2,000 IDs. It is timed until the last SC has its notice."""
    routes, tagged = synthetic.routes(100, 20), SyntheticMarket(Random(0))
    for day in (_today(), _today() + DAY):
        for route in routes:
            # None has HASP results yet, and each is tagged at its day-ahead award.
            hours = list(markettime.hours(day).values())
            schedule(tagged, route, hours, trouble_rate=0, now=hours[0] - DAY)
        for tie in (*synthetic.TIES, synthetic.RARE):
            for price in tagged.prices(tie, day):
                tagged.price(tie, *price)
    with new_site() as site:
        site.run("load", synthetic.write_reference(folder), _written(tagged, folder / "tagged"))
        site.query("ANALYZE")
        site.add_user("desk@example.com", "scheduler", *{route.sc for route in routes})
        _serve(site)
        seconds = median(islice(_times_to_warn(site, routes, folder), 3))
    report(f"{name}: 2,000 IDs' awards, from the inbox to the warnings", f"{seconds:.1f} s")


def _times_to_warn(site: Installation, routes: list[Route], folder: Path) -> Iterator[float]:
    inbox, scs = Path(site.environment["TIELINE_HOME"]) / "inbox", {route.sc for route in routes}
    hour = markettime.floor(datetime.now(UTC), HOUR) + 2 * HOUR
    for number in count(1):
        results = SyntheticMarket(Random(0))
        for route in routes:
            results.award(route, hour + number * HOUR, hasp_mw=500)
        file = _written(results, folder / "hasp") / "awards.csv"
        time.sleep(10)  # So that the mail of the last warnings has gone.
        started = datetime.now(UTC)
        shutil.move(file, inbox)
        yield (_time_of_notice(site, number * len(scs)) - started).total_seconds()


def _time_of_notice(site: Installation, number: int) -> datetime:
    """It looks only now and then, as each look takes a new connection."""

    def last_if_sent() -> object:
        time.sleep(1)
        [(sent, last)] = site.query("SELECT COUNT(*), MAX(at) FROM notices_notice")
        return sent >= number and last

    last = datetime.fromisoformat(str(wait_until(last_if_sent)))
    return last if last.tzinfo else last.replace(tzinfo=UTC)  # SQLite gives it as text, in UTC.


def _history(days: int, *, with_crn_tags: bool) -> SyntheticMarket:
    """Twenty IDs' awards and tags a day. On the CRN, a year-long tag and one for each night."""
    history, last = SyntheticMarket(Random(0)), _today() + DAY
    dates = markettime.DateRange(last - (days - 1) * DAY, last)
    history.register(_ON_CRN, date(2020, 1, 1))
    for day in dates:
        for route in synthetic.routes(1, 20):
            schedule(history, route, list(markettime.hours(day).values()), trouble_rate=0.1)
        if with_crn_tags:
            night = markettime.hours(day)[23]
            history.tag(_ON_CRN, [(night + n * HOUR, 10) for n in range(8)])
    if with_crn_tags:
        start = markettime.day_start(dates.first)
        year = history.tag(_ON_CRN, [(start, 10)])
        year["profile"][0]["stop"] = start + timedelta(days=365)
    return history


def _serve(site: Installation) -> str:
    """Without the nightly run, which would settle the stored days while they are timed."""
    site.run("settle", "--from", "2020-01-01")
    skip_the_nightly_run(site, _today())
    return site.serve()


def _written(market: SyntheticMarket, folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    market.write(folder)
    return folder


def _today() -> date:
    return markettime.trade_date(datetime.now(UTC))
