from decimal import Decimal

import pytest

from tests.cast import DAY, IMPORT, at, export, statement
from tests.helpers.clients import Api
from tests.helpers.statements import NEXT, SENTENCE


@pytest.mark.parametrize("ordering", ["-deviation_amount", "deviation_amount", "-fmm_amount", "sc"])
def test_the_apis_pages_hold_each_line_once(two_months, ordering):
    rows = Api(two_months.admin).every("charges", ordering=ordering, limit=3)
    assert len({(row["market_id"], row["interval_start"]) for row in rows}) == len(rows) == 28
    if "deviation" in ordering:
        amounts = [Decimal(row["deviation_amount"]) for row in rows[:-4]]
        assert amounts == sorted(amounts, reverse=ordering.startswith("-"))
        assert [row["deviation_amount"] for row in rows[-4:]] == [None] * 4


def test_the_api_pages_through_every_line_once(users, two_settled_days):
    api = Api(users.admin)
    lines = api.every("charges", limit=3)
    assert sorted(
        (r["market_id"], r["interval_start"], r["deviation_amount"]) for r in lines
    ) == sorted(
        (r["market_id"], r["interval_start"], r["deviation_amount"])
        for r in export("charges", DAY, NEXT)
    )
    assert len(api.every("matches", limit=5)) == 12
    said = api.get(
        f"statements/{statement().pk}/explanation",
        market_id=IMPORT,
        interval_start=at("9").isoformat(),
    )
    assert (said["sentence"], said["tags"]) == (SENTENCE, [f"TAG_{IMPORT}"])


@pytest.mark.parametrize("group", ["", "cause"])
@pytest.mark.parametrize("path", ["charges/csv", "charges/xlsx", "charges/totals"])
def test_an_unknown_rule_set_is_refused_before_a_download_begins(users, path, group):
    refusal = Api(users.admin).get(path, 400, rules="nonesuch", group=group)
    assert "There is no rule set 'nonesuch'" in str(refusal)
