"""Rules about when a tag came, which send it to a dispatcher."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from portal import markettime
from portal.markettime import pacific_text
from tagging.rules.awards import MEASURED_AGAINST_FMM
from tagging.rules.findings import Case, Effect, Fault, rule
from tagging.rules.legs import Leg

T_20 = timedelta(minutes=20)


@rule("late", Effect.REVIEW, "OP 2510 3.1.3 and 3.1.6")
def late(case: Case) -> Iterator[Fault]:
    tag = case.tag
    start = next((b.start for b in tag.blocks if b.energy_mw or b.transmission_mw), None)
    if start is None:
        return
    interval = markettime.floor(start, markettime.INTERVAL)
    follows_fmm = case.legs and all(_follows_fmm(case, leg, interval) for leg in case.legs)
    deadline = (interval if follows_fmm else markettime.floor(start, markettime.HOUR)) - T_20
    if tag.submitted_at > deadline:
        yield Fault(
            "submission",
            f"It came at {pacific_text(tag.submitted_at)}, and was due by {pacific_text(deadline)}.",
            "It flows only if a dispatcher approves it.",
        )


@rule("emergency", Effect.REVIEW, "OP 2510 3.1.7")
def emergency(case: Case) -> Iterator[Fault]:
    if case.tag.type == "EMERGENCY":
        yield Fault("type", "It is an emergency tag.", "It flows only if a dispatcher approves it.")


def _follows_fmm(case: Case, leg: Leg, interval: datetime) -> bool:
    return any(
        award.bid_option in MEASURED_AGAINST_FMM
        for award in case.awards.on(markettime.trade_date(interval), leg.market_id)
        if (award.interval_start, award.product, award.contract)
        == (interval, leg.product, leg.contract)
    )


RULES = (late, emergency)
