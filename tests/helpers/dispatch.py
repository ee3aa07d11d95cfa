"""The hour that the dispatcher's tests act on, and its charges."""

from tests import cast
from tests.cast import BOLT_EXPORT, at, award, export, load

HOUR = {"intertie": "CRAG", "trade_date": "2026-07-15", "hour_ending": 10}
HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
PARTLY_ACCEPTED = award(BOLT_EXPORT, hasp_mw=50, ads_mw=25, decline_reason="Economic Consideration")


def charges():
    load(cast.prices())
    cast.settle()
    rows = export("charges")
    return {
        name: cast.total(r for r in rows if r["market_id"] == name)
        for name in {r["market_id"] for r in rows}
    }
