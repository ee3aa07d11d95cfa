"""The hour that the dispatcher's tests act on, and its charges."""

from decimal import Decimal

from tests import cast
from tests.cast import BOLT_EXPORT, at, award, export, load

HOUR = {"intertie": "CRAG", "trade_date": "2026-07-15", "hour_ending": 10}
HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
PARTLY_ACCEPTED = award(BOLT_EXPORT, hasp_mw=50, ads_mw=25, decline_reason="Economic Consideration")


def charges():
    """Price and settle the day, and return the deviation charge of each market ID."""
    load(cast.prices())
    cast.settle()
    totals = {}
    for row in export("charges"):
        market_id = row["market_id"]
        totals[market_id] = totals.get(market_id, 0) + Decimal(row["deviation_amount"])
    return totals
