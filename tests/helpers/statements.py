"""Two settled days, and ways to correct and settle them again."""

from datetime import timedelta

import pytest

from settlements.operations.runs import start_nightly_run
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, at, award, load, prices, settle, tag
from tests.helpers.replay import replayed

NEXT = DAY + timedelta(1)
AWARDS = [
    award(hasp_mw=120),
    award(BOLT_IMPORT, hasp_mw=10),
    award("CRUX_MEAD_I", hasp_mw=10),
    award(trade_date=NEXT, hasp_mw=8),
]
SENTENCE = "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00"


@pytest.fixture
@replayed
def two_settled_days(users):
    load(AWARDS, [tag(mw=80)], prices() + prices("MEAD_NODE") + prices(day=NEXT))
    settle(DAY, NEXT)


def corrected_price(lmp=305, node="CRAG_NODE"):
    return [{"node": node, "market": "RTD", "interval_start": at("9:05").isoformat(), "lmp": lmp}]


def worked_on(run):
    """Return the trade dates and SCs that a run had to settle again."""
    return sorted(
        run.items.filter(rules="proposal-2018").exclude(job=None).values_list("trade_date", "sc")
    )


def nightly(clock_time):
    """Start the nightly run at this Pacific time, and do its jobs."""
    run = start_nightly_run(now=at(clock_time))
    cast.drain()
    return run
