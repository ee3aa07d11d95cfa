from dataclasses import replace
from decimal import Decimal
from unittest import mock

import pytest

from portal.exact import Fraction
from settlements.formulas.amounts import parts
from settlements.formulas.catalog import BUILT_IN
from settlements.formulas.explain import Explained
from settlements.formulas.facts import Facts
from settlements.formulas.lines import line_in
from settlements.formulas.measure import calculator
from settlements.formulas.prices import Basis, Prices
from tagging.rules.levels import Delivery
from tests import cast
from tests.cast import block, change, tag
from tests.helpers.clients import browser_for
from tests.helpers.formulas import LATE_TRANSMISSION, limited, lines

ON_CRN = {"CAISO_CONTRACT": "ETC1"}


@pytest.mark.parametrize(
    ("rules", "terms", "tagged", "lmps", "sentence"),
    [
        (
            "proposal-2018",
            {"hasp_mw": 120},
            tag(mw=80),
            {},
            "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 120},
            limited(120, 80),
            {},
            "curtailed to 80 MW: a curtailment is not charged, so $0.00",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 120},
            limited(100, 80),
            {},
            "5 MWh short x 50% x $275.00 = $687.50",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            limited(120, 110),
            {},
            "2.5 MWh over x 50% x $275.00 = $343.75",
        ),
        ("proposal-2018", {"hasp_mw": 100}, limited(120, 80), {}, "so $0.00"),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            tag(changes=[change("adjustment", 60, by="CISO")]),
            {},
            "10 MWh short",
        ),
        (
            "proposal-2018",
            {"da_mw": 100, "hasp_mw": 50, "ads_mw": 100},
            tag(),
            {},
            "12.5 MWh over x 50% x $275.00 = $1,718.75",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            None,
            {"rtd": -20},
            "the $0.00 floor (50% x -$20.00 is below it) = $0.00",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100},
            None,
            {"rtd": None},
            "25 MWh short, and the charge waits for RTD prices",
        ),
        ("proposal-2018", {"hasp_mw": 100}, tag(), {"rtd": None}, "no deviation, so $0.00"),
        ("proposal-2018", None, tag(), {}, "No award, tagged 100 MW: 25 MWh over"),
        (
            "proposal-2018",
            None,
            tag(tokens=ON_CRN),
            {},
            "No award needed under a CRN, tagged 100 MW: no deviation",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 50, "dispatch_mw": 100},
            tag(),
            {},
            "Dispatched to 100 MW, tagged 100 MW: no deviation",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100, "fmm_mw": 60, "bid_option": "economic"},
            tag(),
            {},
            "10 MWh over",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100, "bid_option": "economic"},
            tag(),
            {},
            "the charge waits for the FMM schedule",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 100, "bid_option": "economic"},
            None,
            {},
            "Awarded 0 MW, tagged 0 MW: no deviation",
        ),
        (
            "proposal-2018",
            {"hasp_mw": 1},
            tag(profile=[block(1, "9", "9:10")]),
            {"rtd": "0.12"},
            "0.08333 MWh short x 50% x $0.12 = $0.01",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100},
            None,
            {"fmm": 300},
            "25 MWh accepted and not tagged x 75% x $300.00 = $5,625.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100, "ads_mw": 60},
            tag(mw=20),
            {},
            "10 MWh accepted and not tagged x 75% x $275.00 + 10 MWh short x 50% x $275.00 = $3,437.50",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100},
            None,
            {"rtd": 4, "fmm": 4},
            "the $15.00 floor (75% x $4.00 is below it) = $375.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 60},
            tag(),
            {"rtd": -4, "fmm": -9},
            "the $10.00 floor (50% x -$4.00 is below it) = $100.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100, "bid_option": "variable"},
            LATE_TRANSMISSION,
            {},
            "25 MWh without transmission at T-40 x 50% x $275.00",
        ),
        (
            "tariff-2021",
            {"hasp_mw": 100, "contract": "ETC1"},
            None,
            {},
            "finds no deviation to charge here, so $0.00",
        ),
        ("tariff-2021", {"hasp_mw": 100}, None, {"fmm": None}, "waits for the FMM price"),
        (
            "decline-2008",
            {"hasp_mw": 100, "ads_mw": 60},
            None,
            {"fmm": 8},
            "10 MWh undelivered x the $10.00 floor (50% x $8.00 is below it) = $100.00",
        ),
        ("decline-2008", {"hasp_mw": 100, "contract": "ETC1"}, None, {}, "25 MWh undelivered"),
        (
            "decline-2008",
            {"hasp_mw": 100, "fmm_mw": 100, "bid_option": "economic"},
            None,
            {},
            "$0.00",
        ),
        (
            "decline-2008",
            {"hasp_mw": 100, "ads_mw": 60, "fmm_mw": 30, "bid_option": "block_single_change"},
            None,
            {},
            "$0.00",
        ),
    ],
)
def test_a_line_explains_its_charge(market, rules, terms, tagged, lmps, sentence):
    line = lines(terms, tagged, rules=rules, **lmps)[0]
    said = cast.sentence(cast.statement(rules=rules))
    assert sentence in said
    amount = line["deviation_amount"] or line["potential_amount"]
    assert (f"${Decimal(amount):,}" if amount else "waits for") in said
    assert line["status"] == ("settled" if amount else "incomplete")


@pytest.mark.parametrize(
    ("fee", "arithmetic"),
    [
        (parts("", Fraction(80), Basis.FMM, Fraction(1)), "20 MWh x $274.00"),
        (parts("", Fraction(80), Basis.FMM, Fraction(1, 100)), "20 MWh x 1% x $274.00"),
        (
            parts("", Fraction(80), Basis.FMM, Fraction(1, 100), floor=Fraction(5)),
            "20 MWh x 1% x $274.00, and never below $5.00",
        ),
        (
            parts("", Fraction(80), Basis.FMM, Fraction(1, 2))
            + parts("", Fraction(4), Basis.RTD_MEAN, Fraction(1)),
            "20 MWh x 50% x $274.00 + 1 MWh x $275.00",
        ),
    ],
    ids=["the whole price", "a share", "a floor", "two parts"],
)
def test_an_amount_beside_the_charge_shows_all_of_its_arithmetic(fee, arithmetic):
    using = calculator("proposal-2018", tuple(BUILT_IN["proposal-2018"].parameters))
    mw = Fraction(80)
    measured = using.measure(Facts(None, Delivery(mw, mw, mw, mw, mw, is_tagged=True), "export"))
    with_fee = replace(measured, amounts=(*measured.amounts[:-1], fee))
    prices = Prices((Fraction(275),) * 3, Fraction(274), Fraction(274))
    assert Explained(with_fee, prices, using.formula).workings[-1].arithmetic == arithmetic


def test_a_line_says_when_its_statement_lacks_an_amount_that_is_worked_through(users):
    lines({"hasp_mw": 120}, tag(mw=80))
    ledger = cast.statement().ledgers.get()
    client, address = browser_for(users.admin), f"/charges/ledgers/{ledger.pk}/36/"
    assert "a later release" not in client.get(address).text

    stored = line_in(ledger.slots[36])._replace(reversal_amount=None)
    with mock.patch("settlements.views.statements.line_in", return_value=stored):
        page = client.get(address).text
    assert "HASP reversal: a later release has added or corrected this calculation." in page
    assert "The statement itself has no amount." in page
