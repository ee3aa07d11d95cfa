"""A seeded synthetic market. A day is 100 SCs, 2,000 market IDs and 10% troubled hours."""

from datetime import date
from pathlib import Path
from random import Random

from portal import markettime
from portal.masterfile.records import Tie
from settlements.demo.market import Route, SyntheticMarket
from settlements.demo.schedules import schedule

TIES = [Tie(f"TIE{n:02}", f"POINT{n:02}", [f"BA{n:02}"], "NP15", f"NODE_{n:02}") for n in range(20)]
RARE = Tie("RARE", "RARE", ["BA00"], "SP15", "NODE_RARE")  # Only two SCs use it.
_OPTIONS = ("economic_block", "self_block", "economic", "block_single_change", "variable")


def routes(scs: int, ids_each: int) -> list[Route]:
    random = Random(1)
    return [
        Route(
            sc=f"SC{sc:03}",
            market_id=f"SC{sc:03}{'-' if n % 5 == 4 else '_'}{n:02}",
            tie=RARE if sc < 2 and n == 0 else random.choice(TIES),
            direction="export" if n % 4 == 3 else "import",
            bid_option=random.choices(_OPTIONS, [5, 3, 1, 0.5, 0.5])[0],
        )
        for sc in range(scs)
        for n in range(ids_each)
    ]


def write_reference(folder: Path, *, scs: int = 100, ids_each: int = 20) -> Path:
    market = SyntheticMarket(Random(0))
    for tie in (*TIES, RARE):
        market.add_tie(tie, limit_mw=20_000)
    for sc in range(scs):
        market.add_sc(f"SC{sc:03}", f"Synthetic company {sc}")
    for route in routes(scs, ids_each):
        market.register(route, date(2020, 1, 1))
    return _write(market, folder / "reference")


def write_day(folder: Path, day: date, *, seed: int, scs: int = 100, ids_each: int = 20) -> Path:
    market = SyntheticMarket(Random(seed), serial=100_000 * seed)
    hours = list(markettime.hours(day).values())
    for route in routes(scs, ids_each):
        schedule(market, route, hours, trouble_rate=0.1)
    for tie in (*TIES, RARE):
        for price in market.prices(tie, day):
            market.price(tie, *price)
    for sc in range(scs):
        market.demand(f"SC{sc:03}", day, 100 + 10 * sc)
    return _write(market, folder / str(day))


def write_correction(folder: Path, day: date, lmp: int) -> Path:
    market = SyntheticMarket(Random(0))
    market.price(RARE, "RTD", markettime.hours(day)[10], lmp)
    return _write(market, folder / f"correction-{day}-{lmp}")


def _write(market: SyntheticMarket, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    market.write(folder)
    return folder
