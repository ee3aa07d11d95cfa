import io

import pytest
from python_calamine import CalamineWorkbook

from tests import cast
from tests.cast import IMPORT, at, award, load, tag
from tests.conftest import Api

SECOND = {"market_id": IMPORT, "interval_start": at("9:15").isoformat()}


def billed(amount, hour_ending=10, interval=None, market_id=IMPORT):
    where = {
        "sc": "ACME",
        "market_id": market_id,
        "trade_date": cast.DAY,
        "hour_ending": hour_ending,
    }
    return where | {"interval": interval, "billed_amount": amount}


@pytest.fixture
def api(users):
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
    return Api(users.scheduler)


def test_differences_above_the_tolerance_and_lines_on_one_side(api):
    def found(**query):
        return [
            (d["market_id"], d["hour_ending"], d["interval"], d["kind"], d["difference_amount"])
            for d in api.every("differences", **query)
        ]

    assert found() == [
        (IMPORT, 10, 2, "amounts differ", "25.00"),
        (IMPORT, 10, 4, "not on the bill", "-1375.00"),
        (IMPORT, 11, None, "amounts differ", "0.03"),
        ("ACME_MEAD_I", 10, None, "incomplete here", None),
        ("GHOST", 10, None, "only on the bill", "-12.50"),
    ]
    assert (len(found(tolerance="0")), len(found(tolerance="25"))) == (6, 2)


def test_a_dispute_has_a_note_and_evidence_and_lapses_with_a_new_bill(api):
    mark = {"sc": "ACME", "lines": [SECOND], "stance": "disputed"}
    assert "note" in api.post("differences/mark", mark, 400)
    api.post("differences/mark", mark | {"note": "=Wrong price"}, 204)

    book = CalamineWorkbook.from_filelike(io.BytesIO(api.get("differences/evidence").content))
    assert book.get_sheet_by_name("Disputed").to_python()[1][-5:] == [
        1400,
        1375,
        25,
        "disputed",
        "=Wrong price",
    ]
    worked = dict(zip(*book.get_sheet_by_name("Workings").to_python(), strict=True))
    assert worked["explanation"].endswith("= $1,375.00")
    assert (worked["hasp_mw"], worked["rtd_2"]) == (120, 275)
    assert f"TAG_{IMPORT} (approved" in worked["tags"]

    load([billed(1500, interval=2)])
    assert api.every("differences")[0]["stance"] == "open"
