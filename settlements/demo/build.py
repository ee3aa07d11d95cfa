"""Build the demo: a month up to today, loaded and settled as a real installation's would be."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from django.conf import settings

from portal import markettime
from portal.accounts import operations as accounts
from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.feeds import operations as feeds
from portal.feeds.models import Feed
from portal.imports.folders import load_paths
from portal.markettime import DAY, DateRange
from portal.masterfile.kinds import ALTERNATE, CISOSYS, CRN, RESOURCE
from portal.registrations import operations as requests
from portal.registrations.parsing import proposal_from
from portal.registrations.queries import notice
from settlements import exports
from settlements.demo import scenes
from settlements.demo.market import Market
from settlements.demo.schedules import schedule
from settlements.formulas.catalog import BUILT_IN
from settlements.models import Mark
from settlements.operations import disputes
from settlements.operations.runs import start_run
from settlements.queries import charges
from settlements.queries.reconciliation import reconcile
from settlements.waiting import wait_for

PASSWORD = "tieline-demo"
USERS = {
    "scheduler@acme.example": (Role.SCHEDULER, ["ACME"]),
    "analyst@acme.example": (Role.VIEWER, ["ACME"]),
    "scheduler@bolt.example": (Role.SCHEDULER, ["BOLT"]),
    "rep@iso.example": (Role.CLIENT_REP, list(scenes.SCS)),
    "dispatcher@iso.example": (Role.DISPATCHER, []),
    "admin@iso.example": (Role.ADMIN, []),
}


def build(write: Callable[[str], object], *, now: datetime) -> None:
    if not settings.DEMO:
        raise RuntimeError("Demo data never enters a real installation.")
    if not User.objects.exists():
        write("Building a synthetic market, and settling a month of it...")
        _populate(now)
    write(f"The straw proposal's examples are on {markettime.trade_date(now) - DAY}, at CRAG.")
    write(f"New awards, tags and prices will keep arriving in {settings.INBOX}.")
    write(f"Sign in with the password {PASSWORD} as any of:")
    for email, (role, _) in USERS.items():
        write(f"  {email:<26}{role.label}")


def _populate(now: datetime) -> None:
    today, market = markettime.trade_date(now), Market(Random(2510))
    past = DateRange(today - 30 * DAY, today - DAY)
    _reference_data(market, since=past.first - 60 * DAY)
    for day in DateRange(past.first, today + DAY):
        _ordinary_day(market, day, now)
    scenes.stage_the_paper(market, past.last)
    scenes.stage_the_desk(market, now)
    _load(market)

    for email, (role, scs) in USERS.items():
        accounts.add_user(actor=None, email=email, role=role, scs=scs, password=PASSWORD)
    _requests(now)
    admin = User.objects.get(role=Role.ADMIN)
    feeds.expect(actor=admin, now=now, feed=Feed.AWARDS, minutes=75)
    feeds.expect(actor=admin, now=now, feed=Feed.PRICES, minutes=20)
    wait_for(start_run(dates=past))

    # CAISO corrects an evening's prices, and sends its bill.
    evening = markettime.hours(today - 3 * DAY)[19]
    for start in markettime.steps(evening, evening + markettime.HOUR, markettime.FIVE_MINUTES):
        market.price(scenes.MALIN, "RTD", start, "312.4")
    _bill(market, DateRange(max(today - 7 * DAY, markettime.month_of(past.last).first), past.last))
    _load(market)
    wait_for(*(start_run(dates=past, rules=name) for name in BUILT_IN))
    _disputes(markettime.month_of(past.last), today)


def _reference_data(market: Market, *, since: date) -> None:
    for sc, name in scenes.SCS.items():
        market.add_sc(sc, name)
    for tie in scenes.TIES:
        market.add_tie(tie, limit_mw=scenes.LIMITS[tie.code])
    for route in scenes.ROUTES:
        market.register(route, since)


def _ordinary_day(market: Market, day: date, now: datetime) -> None:
    age = (markettime.trade_date(now) - day).days
    for route in scenes.DAILY:
        if route is scenes.SOLAR and age == 10:
            route = scenes.stage_an_alternate(market, day)
        rate = 0 if route.kind != "static" else 0.3 if age == 3 else 0.05
        schedule(market, route, list(markettime.hours(day).values()), trouble_rate=rate, now=now)
    for tie in scenes.TIES:
        for name, start, lmp in market.prices(tie, day):
            is_paper = tie is scenes.CRAG and age == 1
            is_lost = (tie, name, age) == (scenes.PVWEST, "RTD", 3)
            if (start <= now or name == "DAM") and not (is_paper or is_lost):
                market.price(tie, name, start, lmp)
    for sc, size in scenes.DEMAND.items() if age > 0 else ():
        market.demand(sc, day, size)


def _bill(market: Market, dates: DateRange) -> None:
    """Tieline's own charges, with a few that CAISO saw otherwise."""
    for line in exports.charges(charges.newest(None, dates, sc="ACME")).records():
        if amount := line["deviation_amount"]:
            row = {
                name: line[name]
                for name in ("sc", "market_id", "trade_date", "hour_ending", "interval")
            }
            factor = market.random.choices(["1", "1.5", ""], [30, 1, 1])[0]
            if factor:
                market.tables["bill"].append(
                    row | {"billed_amount": round(amount * Decimal(factor), 2)}
                )


def _disputes(month: DateRange, today: date) -> None:
    """ACME disputes the two lines on which it was most overbilled."""
    acme = User.objects.get(email="scheduler@acme.example")
    found = reconcile("ACME", month, tolerance=Decimal(0)).differences
    overbilled = [d for d in found if d.amount and d.amount > 0]
    worst = sorted(overbilled, key=lambda d: d.amount or 0, reverse=True)[:2]
    for number, difference in enumerate(worst, start=1):
        disputes.mark(
            actor=acme,
            sc="ACME",
            lines=[(difference.start, difference.market_id)],
            stance=Mark.Stance.DISPUTED,
            note="Billed at 75% of the price, and not 50%.",
            reference=f"DEMO-{number:04}",
            due_date=today + 10 * number * DAY,
        )


def _requests(now: datetime) -> None:
    acme, bolt, rep = (
        User.objects.get(email=email)
        for email in ("scheduler@acme.example", "scheduler@bolt.example", "rep@iso.example")
    )
    today, earliest = markettime.trade_date(now), notice(now).earliest_start
    at_malin = {"intertie": "MALIN", "direction": "import"}
    asked = [
        requests.submit(
            proposal_from(kind, "add", cells | {"sc": user.sc_codes[0]}),
            actor=user,
            now=now,
            reason=why,
        )
        for user, kind, cells, why in (
            (
                acme,
                ALTERNATE,
                {
                    "resource_id": scenes.SOLAR.market_id,
                    "alternate_intertie": "MEAD",
                    "start_date": earliest,
                    "end_date": earliest + 6 * DAY,
                },
                "Planned outage of the line to Palo Verde",
            ),
            (
                acme,
                CISOSYS,
                {
                    "pse": "ACME01",
                    "point": "CISOSYS.NP15",
                    "use": "sink",
                    "start_date": today + 3 * DAY,
                },
                "",
            ),
            (
                acme,
                CRN,
                at_malin
                | {
                    "crn": "ACME_TOR_2",
                    "type": "TOR",
                    "limit_mw": 80,
                    "start_date": today + 20 * DAY,
                },
                "",
            ),
            (
                bolt,
                RESOURCE,
                at_malin
                | {
                    "resource_id": "BOLT_MALIN_I_02",
                    "kind": "static",
                    "start_date": today + 9 * DAY,
                },
                "",
            ),
        )
    ]
    requests.decide(asked[2], "returned", actor=rep, now=now, comment="The contract says 60 MW.")


def _load(market: Market) -> None:
    with TemporaryDirectory() as folder:
        market.write(Path(folder))
        for outcome in load_paths([Path(folder)]):
            if outcome.problems:
                raise RuntimeError(f"The demo's {outcome.name} was refused: {outcome.problems[0]}")
