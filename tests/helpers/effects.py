"""Two settled days that a later change can reach."""

from datetime import timedelta

import pytest

from tests import cast
from tests.cast import BOLT_IMPORT, DAY, award, load, tag
from tests.helpers.replay import replayed

NEXT = DAY + timedelta(days=1)
ON_CRN = {"CAISO_CONTRACT": "ETC1"}


@pytest.fixture
@replayed
def two_short_days(users):
    """Two days. On each, ACME is 20 MW short in HE10 and BOLT is 10 MW short, at $275."""
    for day in (DAY, NEXT):
        load(
            [award(hasp_mw=120, trade_date=day), award(BOLT_IMPORT, hasp_mw=10, trade_date=day)],
            [tag(tag_id=f"TAG{day.day}", day=day)],
            cast.prices(day=day),
        )
    load([award(contract="ETC1", hasp_mw=100)], [tag(tag_id="CRN", tokens=ON_CRN)])
    cast.settle(DAY, NEXT)
