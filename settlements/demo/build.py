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
from portal.masterfile.kinds import ALTERNATE, CISOSYS, CRN, RESOURCE, Kind
from portal.registrations import operations as requests
from portal.registrations.models import Request
from portal.registrations.parsing import proposal_from
from portal.registrations.queries import notice
from settlements import exports
from settlements.demo import scenes
from settlements.demo.market import Route, SyntheticMarket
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

# This many days ago, the solar resource used its alternate intertie.
_ALTERNATE_DAY_AGE = 10
# This many days ago, many hours were troubled and one intertie's five-minute prices never came.
_BAD_DAY_AGE = 3


def build(write: Callable[[str], object], *, now: datetime) -> None:
    """Fill the demo's database if it is empty, and ``write`` how to sign in."""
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
    today, market = markettime.trade_date(now), SyntheticMarket(Random(2510))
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


def _reference_data(market: SyntheticMarket, *, since: date) -> None:
    for sc, name in scenes.SCS.items():
        market.add_sc(sc, name)
    for tie in scenes.TIES:
        market.add_tie(tie, limit_mw=scenes.LIMITS[tie.code])
    for route in scenes.ROUTES:
        market.register(route, since)


def _ordinary_day(market: SyntheticMarket, day: date, now: datetime) -> None:
    """Add as much of a day's awards, tags, prices and demand as is known by ``now``."""
    age = (markettime.trade_date(now) - day).days
    hours = list(markettime.hours(day).values())
    for route in scenes.DAILY:
        if route is scenes.SOLAR and age == _ALTERNATE_DAY_AGE:
            route = scenes.stage_an_alternate(market, day)
        schedule(market, route, hours, trouble_rate=_trouble_rate(route, age), now=now)
    for tie in scenes.TIES:
        for market_name, start, lmp in market.prices(tie, day):
            is_published = market_name == "DAM" or start <= now
            is_staged = tie is scenes.CRAG and age == 1  # The paper's examples bring their own.
            is_lost = tie is scenes.PVWEST and market_name == "RTD" and age == _BAD_DAY_AGE
            if is_published and not is_staged and not is_lost:
                market.price(tie, market_name, start, lmp)
    if age > 0:
        for sc, size in scenes.DEMAND.items():
            market.demand(sc, day, size)


def _trouble_rate(route: Route, age: int) -> float:
    if route.kind != "static":
        return 0
    return 0.3 if age == _BAD_DAY_AGE else 0.05


def _bill(market: SyntheticMarket, dates: DateRange) -> None:
    """Bill ACME for Tieline's own charges, but leave a few out and raise a few by half."""
    names = ("sc", "market_id", "trade_date", "hour_ending", "interval")
    for line in exports.charges(charges.newest(None, dates, sc="ACME")).records():
        amount = line["deviation_amount"]
        if not amount:
            continue
        [treatment] = market.random.choices(
            ["agreed", "overbilled", "left out"], weights=[30, 1, 1]
        )
        if treatment == "overbilled":
            amount = round(amount * Decimal("1.5"), 2)
        if treatment != "left out":
            row = {name: line[name] for name in names}
            market.tables["bill"].append(row | {"billed_amount": amount})


def _disputes(month: DateRange, today: date) -> None:
    """ACME disputes the two lines on which it was most overbilled."""
    acme = User.objects.get(email="scheduler@acme.example")
    differences = reconcile("ACME", month, tolerance=Decimal(0)).differences
    overbilled = [line for line in differences if line.amount and line.amount > 0]
    worst = sorted(overbilled, key=lambda line: line.amount or 0, reverse=True)[:2]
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
    """Submit four requests to change the Master File, and have the client rep return one."""
    acme = User.objects.get(email="scheduler@acme.example")
    bolt = User.objects.get(email="scheduler@bolt.example")
    rep = User.objects.get(email="rep@iso.example")
    today, earliest = markettime.trade_date(now), notice(now).earliest_start

    def submit(user: User, kind: Kind, /, *, reason: str = "", **cells: object) -> Request:
        proposal = proposal_from(kind, "add", cells | {"sc": user.sc_codes[0]})
        return requests.submit(proposal, actor=user, now=now, reason=reason)

    submit(
        acme,
        ALTERNATE,
        resource_id=scenes.SOLAR.market_id,
        alternate_intertie="MEAD",
        start_date=earliest,
        end_date=earliest + 6 * DAY,
        reason="Planned outage of the line to Palo Verde",
    )
    submit(
        acme, CISOSYS, pse="ACME01", point="CISOSYS.NP15", use="sink", start_date=today + 3 * DAY
    )
    contract = submit(
        acme,
        CRN,
        intertie="MALIN",
        direction="import",
        crn="ACME_TOR_2",
        type="TOR",
        limit_mw=80,
        start_date=today + 20 * DAY,
    )
    submit(
        bolt,
        RESOURCE,
        intertie="MALIN",
        direction="import",
        resource_id="BOLT_MALIN_I_02",
        kind="static",
        start_date=today + 9 * DAY,
    )
    requests.decide(contract, "returned", actor=rep, now=now, comment="The contract says 60 MW.")


def _load(market: SyntheticMarket) -> None:
    with TemporaryDirectory() as folder:
        market.write(Path(folder))
        for outcome in load_paths([Path(folder)]):
            if outcome.problems:
                raise RuntimeError(f"The demo's {outcome.name} was refused: {outcome.problems[0]}")
