from decimal import Decimal

import pytest

from portal.markettime import DateRange
from settlements.queries import lines
from tests.cast import DAY, settle
from tests.helpers.lines import AUGUST


@pytest.mark.parametrize("many_statements", [0, 1000], ids=["broad", "narrow"])
@pytest.mark.parametrize(
    ("scs", "first", "last", "charges"),
    [
        (("ACME", "BOLT"), DAY, AUGUST, [6875, 1375, 550, 500, 275]),
        (("ACME",), DAY, AUGUST, [1375, 550, 500, 275]),
        (("ACME",), DAY, DAY, [1375, 550, 275]),
        (("ACME", "BOLT"), AUGUST, AUGUST, [500]),
    ],
)
def test_the_largest_charges_are_of_the_scs_dates_and_rule_set_asked_for(
    two_months, monkeypatch, many_statements, scs, first, last, charges
):
    monkeypatch.setattr(lines, "MANY_STATEMENTS", many_statements)
    settle(rules="tariff-2021")
    question = lines.Question(scs=scs, dates=DateRange(first, last))
    ranked = lines.Lines(question, "charge_amount", descending=True)
    each_interval = [Decimal(charge) for charge in charges for _ in range(4)]
    assert [line.charge_amount for line in ranked if line.charge_amount] == each_interval
