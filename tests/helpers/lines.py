"""Settled lines in two months, for the page of lines and its API."""

from datetime import date

import pytest

from tests.cast import BOLT_IMPORT, EXPORT, award, load, prices, settle, tag
from tests.helpers.replay import replayed

AUGUST = date(2026, 8, 3)


@replayed
def settle_two_months():
    load(
        [
            award(hasp_mw=120),  # 40 MW under: $1,375 an interval.
            award(hour_ending=11, hasp_mw=8),  # No tag: $275.
            award(EXPORT, hasp_mw=16, ads_mw=0, decline_reason="Line Down"),  # Declined: $550.
            award("ACME_MEAD_I", hasp_mw=10),  # No tag, and no price.
            award(hour_ending=12, hasp_mw=0),  # No deviation.
            award(BOLT_IMPORT, hasp_mw=200),  # No tag: $6,875.
            award(trade_date=AUGUST, hasp_mw=40),  # No tag: $500.
        ],
        [tag(mw=80)],
        prices(),
        prices(day=AUGUST, rtd=100),
    )
    settle()
    settle(AUGUST)


@pytest.fixture
def two_months(users):
    """At $275, each MW that is short costs $34.375 an interval. At $100, it costs $12.50."""
    settle_two_months()
    return users
