"""An intertie that is renamed, and a settled day from before the renaming."""

from datetime import timedelta

import pytest

from portal.masterfile.queries import master_file
from tests import cast
from tests.cast import DAY, award, block, load, tag
from tests.helpers.replay import replayed

NEXT, LATER = DAY + timedelta(days=1), DAY + timedelta(days=5)
RENAMED = f"intertie,tag_point,price_node,start_date\nCRAG,CRAGVIEW,VIEW_NODE,{NEXT}\n"
AS_SHOWN = {
    "tag_point": "CRAG",
    "adjacent_bas": "PACW",
    "zone": "NP15",
    "price_node": "CRAG_NODE",
    "import_limit_mw": "150",
    "export_limit_mw": "150",
}


def names_on(*days):
    ties = (master_file().ties_on(day).get("CRAG") for day in days)
    return [tie and (tie.tag_point, tie.price_node) for tie in ties]


@pytest.fixture
@replayed
def settled_with_long_tag(users):
    """HE10 is 20 MW short. A second tag runs on for two days more."""
    long = tag(tag_id="LONG", profile=[block(0, "20", "60")])
    load([award(hasp_mw=120)], [tag(tag_id="SHORT"), long], cast.prices())
    cast.settle()
    assert cast.statement().charge_amount == 2750  # 20 MWh x 50% x $275
