"""A route's day: mostly clean hours, and some with each kind of trouble."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from portal.markettime import HOUR
from settlements.demo.market import Market, Route, Row
from tagging.rules.awards import DECLINE_REASONS

TROUBLES = ("declined", "partly accepted", "no tag", "under", "over", "curtailed", "typo")


def schedule(
    market: Market,
    route: Route,
    hours: Sequence[datetime],
    *,
    trouble_rate: float,
    now: datetime | None = None,
) -> None:
    """Awards and tags. An hour whose HASP has not run by ``now`` has only its day-ahead award."""
    random = market.random
    base = random.randrange(25, 150)
    tagged: list[tuple[datetime, int]] = []
    changes: list[Row] = []
    for hour in hours:
        day_ahead = base + random.choice((0, 0, 10, 25))
        has_run = now is None or hour - HOUR <= now
        mw = day_ahead + has_run * random.choice((0, 0, 0, -10, 5, 20))
        award: Row = {"da_mw": day_ahead, "hasp_mw": mw if has_run else None}
        if route.bid_option not in ("self_block", "economic_block") and has_run:
            award["fmm_mw"] = mw
        trouble = random.choice(TROUBLES) if has_run and random.random() < trouble_rate else ""

        if trouble in ("declined", "partly accepted"):
            mw = 0 if trouble == "declined" else mw // 2
            award |= {"ads_mw": mw, "decline_reason": random.choice(DECLINE_REASONS)}
        elif trouble == "curtailed":
            changes.append(curtailment(route, hour, mw // 2))
        elif trouble == "typo":
            typo = f"seg{2 if route.direction == 'import' else 1}_oasis"
            market.tag(route, [(hour, mw)], typos={typo: f"{route.market_id} "})
        mw = {"no tag": 0, "typo": 0, "under": mw - 10, "over": mw + 15}.get(trouble, mw)
        market.award(route, hour, **award)
        tagged += [(hour, mw)] * bool(mw)

    if tagged:
        ended = [(hour, mw) for hour, mw in tagged if now is None or hour + HOUR <= now]
        actuals = [{"start": h, "stop": h + HOUR, "energy_mwh": mw} for h, mw in ended]
        market.tag(route, tagged, changes=changes, actuals=actuals * (route.kind != "static"))


def curtailment(route: Route, hour: datetime, mw: int) -> Row:
    span = {"at": hour - timedelta(minutes=15), "start": hour, "stop": hour + HOUR}
    return span | {
        "kind": "curtailment",
        "by": route.tie.adjacent_bas[0],
        "reason": "Line derate",
        "energy_mw": mw,
    }
