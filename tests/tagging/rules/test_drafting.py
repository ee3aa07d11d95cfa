from datetime import date

import pytest

from tagging.models import Award, Tag
from tests import cast
from tests.cast import DYNAMIC, EXPORT, IMPORT, TRANSACTION, award, block, change, export, load, tag
from tests.helpers.clients import Api


@pytest.fixture
def api(users):
    return Api(users.scheduler)


@pytest.mark.parametrize(
    "awards",
    [
        [award(hasp_mw=100), award(hour_ending=11, hasp_mw="12.5")],
        [award(interval=n, bid_option="economic", fmm_mw=10 * n) for n in (1, 2, 4)],
        [award(contract="ETC1", hasp_mw=100)],
        [award(product="SPIN", hasp_mw=30)],
        [award(EXPORT, hasp_mw=40)],
        [award(EXPORT, hasp_mw=40, priority="DALPT")],
        [award(TRANSACTION, hasp_mw=40)],
        [award("ACME-MEAD-E", hasp_mw=40, intertie="MEAD", direction="export")],
        [
            award(DYNAMIC, bid_option="dynamic", fmm_mw=33),
            award(DYNAMIC, product="NSPN", hasp_mw=7),
        ],
    ],
)
@pytest.mark.parametrize("has_earlier_tags", [False, True])
def test_tag_this_award_writes_a_tag_that_matches(api, awards, has_earlier_tags):
    if has_earlier_tags:
        earlier = [tag(name, day=date(2026, 7, 1)) for name in (IMPORT, EXPORT)]
        load(
            [
                cast.edited(earlier[0], segments__0__product="2-NH", source__point="WIND.FARM"),
                earlier[1],
            ]
        )
    load(awards)
    draft = api.get(f"awards/{Award.objects.first().pk}/draft")
    assert api.post("tags", draft, 201)["findings"] == []
    assert {row["status"] for row in export("matches")} == {"matched"}
    assert (draft["source"]["point"] == "WIND.FARM") == (
        has_earlier_tags and draft["sink"]["ba"] == "CISO"
    )


def test_a_copy_keeps_its_hours_ending_across_a_clock_change(api):
    load(
        [tag(profile=[block(5, "1", "2"), block(9, "9", "10")], changes=[change("curtailment", 0)])]
    )
    copy = api.get(f"tags/{Tag.objects.get().pk}/copy", trade_date="2026-11-01")
    assert [(b["start"], b["stop"], b["energy_mw"]) for b in copy["profile"]] == [
        ("2026-11-01T08:00:00Z", "2026-11-01T10:00:00Z", "5"),
        ("2026-11-01T17:00:00Z", "2026-11-01T18:00:00Z", "9"),
    ]
