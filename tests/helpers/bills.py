"""A settled day with a bill that differs from it, and ways to read the comparison."""

import html
import re
from datetime import timedelta

import pytest
from django.utils.html import strip_tags

from tests import cast
from tests.cast import IMPORT, at, award, load, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.replay import replayed

SECOND = {"market_id": IMPORT, "interval_start": at("9:15").isoformat()}
NEXT_DAY = cast.DAY + timedelta(days=1)

# 40 MW short is 10 MWh in an interval. RTD is $275, and the FMM is $250.
PROPOSAL, TARIFF, POTENTIAL = 1375, 2062.5, 1250  # At 50% of RTD, 75% of it, and 50% of the FMM.


def billed(amount, hour_ending=10, interval=None, market_id=IMPORT):
    """Return a row of ACME's bill, for one interval or else for the whole hour."""
    where = {
        "sc": "ACME",
        "market_id": market_id,
        "trade_date": cast.DAY,
        "hour_ending": hour_ending,
    }
    return where | {"interval": interval, "billed_amount": amount}


@replayed
def settle_and_bill(users):
    load(
        [award(hasp_mw=120), award(hour_ending=11, hasp_mw=8), award("ACME_MEAD_I", hasp_mw=1)],
        [tag(mw=80)],
        cast.prices(),
    )
    cast.settle()
    bill = [
        billed("$1,375.00", interval=1),
        billed(1400, interval=2),
        billed("1375.01", interval=3),
        billed("1100.03", 11),
    ]
    load(
        [*bill, billed("(12.50)", market_id="GHOST"), billed(9, market_id="ACME_MEAD_I")],
        actor=users.scheduler,
    )


@pytest.fixture
def billed_api(users):
    """The scheduler's API, once a day is settled and a bill that differs from it is loaded."""
    settle_and_bill(users)
    return Api(users.scheduler)


def short_day(day=cast.DAY, **prices):
    """Load a day on which ACME is 40 MW short in HE10."""
    load(
        [award(hasp_mw=120, trade_date=day)],
        [tag(mw=80, day=day, tag_id=f"TAG_{day:%m%d}")],
        cast.prices(day=day, **prices),
    )


def bill_day(*amounts, day=cast.DAY):
    """Bill these amounts for the intervals of HE10, in order."""
    load([billed(x, interval=n) | {"trade_date": day} for n, x in enumerate(amounts, start=1)])


def words(response):
    """Return a page's visible text on one line."""
    assert response.status_code == 200
    return re.sub(r"\s+", " ", html.unescape(strip_tags(response.content.decode())))


def page(user, **query):
    return words(browser_for(user).get("/bills/", {"month": "2026-07"} | query))


def dispute(billed_api, *lines, status=204, **more):
    body = {"sc": "ACME", "lines": lines, "stance": "disputed", "note": "Wrong price"}
    return billed_api.post("differences/mark", body | more, status)


def subtotal(lines, amount, incomplete=0):
    return {"lines": lines, "incomplete": incomplete, "amount": amount}
