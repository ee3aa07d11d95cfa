"""A route's day: mostly clean hours, and some with each kind of trouble."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from portal.markettime import HOUR
from settlements.demo.market import Route, Row, SyntheticMarket
from tagging.rules.awards import DECLINE_REASONS

TROUBLES = ("declined", "partly accepted", "no tag", "under", "over", "curtailed", "typo")


def schedule(
    market: SyntheticMarket,
    route: Route,
    hours: Sequence[datetime],
    *,
    trouble_rate: float,
    now: datetime | None = None,
) -> None:
    """Add an award for each hour, and one tag for them all.

    HASP runs an hour ahead. An hour for which it has not run by ``now`` has only its day-ahead
    award, and no trouble.
    """
    random = market.random
    usual_mw = random.randrange(25, 150)
    profile: list[tuple[datetime, int]] = []
    curtailments: list[Row] = []
    for hour in hours:
        day_ahead_mw = usual_mw + random.choice((0, 0, 10, 25))
        # This is drawn even if HASP has not run, which keeps a seed's later numbers the same.
        hasp_change = random.choice((0, 0, 0, -10, 5, 20))
        award: Row = {"da_mw": day_ahead_mw, "hasp_mw": None}
        mw, trouble = day_ahead_mw, ""
        if now is None or hour - HOUR <= now:
            mw += hasp_change
            award["hasp_mw"] = mw
            if route.bid_option not in ("self_block", "economic_block"):
                award["fmm_mw"] = mw
            if random.random() < trouble_rate:
                trouble = random.choice(TROUBLES)

        if trouble in ("declined", "partly accepted"):
            mw = 0 if trouble == "declined" else mw // 2
            award |= {"ads_mw": mw, "decline_reason": random.choice(DECLINE_REASONS)}
        elif trouble == "curtailed":
            curtailments.append(curtailment(route, hour, mw // 2))
        elif trouble == "typo":
            # The hour gets a tag of its own, which fails for the space after its market ID.
            typos = {f"{route.caiso_segment}_oasis": f"{route.market_id} "}
            market.tag(route, [(hour, mw)], typos=typos)
        market.award(route, hour, **award)
        if tagged_mw := _tagged_mw(mw, trouble):
            profile.append((hour, tagged_mw))

    if profile:
        actuals = [] if route.kind == "static" else _actuals(profile, now)
        market.tag(route, profile, changes=curtailments, actuals=actuals)


def _tagged_mw(accepted_mw: int, trouble: str) -> int:
    """What the day's main tag carries in an hour."""
    if trouble in ("no tag", "typo"):
        return 0
    if trouble == "under":
        return accepted_mw - 10
    if trouble == "over":
        return accepted_mw + 15
    return accepted_mw


def _actuals(profile: Sequence[tuple[datetime, int]], now: datetime | None) -> list[Row]:
    """The energy that flowed, which a dynamic tag reports for each hour once it has ended."""
    return [
        {"start": hour, "stop": hour + HOUR, "energy_mwh": mw}
        for hour, mw in profile
        if now is None or hour + HOUR <= now
    ]


def curtailment(route: Route, hour: datetime, mw: int) -> Row:
    """A change by which the neighbouring BA cuts a tag to ``mw``, shortly before the hour."""
    return {
        "at": hour - timedelta(minutes=15),
        "start": hour,
        "stop": hour + HOUR,
        "kind": "curtailment",
        "by": route.tie.adjacent_bas[0],
        "reason": "Line derate",
        "energy_mw": mw,
    }
