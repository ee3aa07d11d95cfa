"""An SC is told when a statement of its own is restated."""

from datetime import timedelta

import pytest

from settlements.operations.rules import put_in_force
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, award, load, tag
from tests.helpers.replay import replayed

NEXT = DAY + timedelta(days=1)


@pytest.fixture
@replayed
def settled(users):
    """On each of two days, ACME is 20 MW short for an hour at $275, which costs $2,750."""
    for day in (DAY, NEXT):
        awards = [award(hasp_mw=120, trade_date=day), award(BOLT_IMPORT, hasp_mw=4, trade_date=day)]
        load(awards, [tag(tag_id=f"TAG{day.day}", day=day)], cast.prices(day=day))
    cast.settle(DAY, NEXT)
    assert not users.scheduler.notices.exists()


def test_the_notice_gives_the_amount_and_the_cause_to_that_sc_alone(settled, users):
    load([award(hasp_mw=130)])
    cast.settle(DAY, NEXT)
    cast.settle(DAY, NEXT)
    for user in (users.scheduler, users.viewer):
        notice = user.notices.get()
        assert notice.subject == (
            f"ACME's statement for {DAY} is restated: $1,375.00 more in deviation charges"
        )
        assert notice.body == (
            f"{DAY}: the deviation charge goes from $2,750.00 to $4,125.00. What changed: awards."
        )
        assert notice.link == f"/charges/statements/{cast.statement().pk}/changes/"
    assert not users.outsider.notices.exists()


def test_a_run_that_restates_many_days_sends_each_sc_one_notice(settled, users):
    load(cast.prices(rtd=100), cast.prices(day=NEXT, rtd=200))
    cast.settle(DAY, NEXT)
    notice = users.scheduler.notices.get()
    # $1,000 and $2,000 in place of $2,750 twice.
    assert (
        notice.subject == "2 statements of ACME are restated: $2,500.00 less in deviation charges"
    )
    assert notice.body.count("What changed: prices.") == 2
    assert "ACME" not in users.outsider.notices.get().body


def test_a_what_if_is_no_restatement_until_its_rule_set_is_in_force(settled, users):
    cast.settle(rules="tariff-2021")
    load([award(hasp_mw=140)])
    cast.settle(rules="tariff-2021")
    assert not users.scheduler.notices.exists()

    put_in_force(actor=users.admin, rules="tariff-2021", start_date=DAY)
    cast.settle()
    assert users.scheduler.notices.get().body == (  # 40 MWh x 75% x $275
        f"{DAY}: the deviation charge goes from $2,750.00 to $8,250.00. "
        "What changed: the rule set in force, from proposal-2018 to tariff-2021."
    )
    cast.settle(NEXT)
    assert users.scheduler.notices.count() == 2


def test_a_charge_that_loses_its_price_is_not_called_a_saving(settled, users):
    load("intertie,price_node\nCRAG,UNPRICED\n")
    cast.settle()
    notice = users.scheduler.notices.get()
    assert notice.subject.endswith("some charges now lack a price or a schedule")
    assert "from $2,750.00 to blank in 4 lines" in notice.body
