"""When a run writes a new version of a statement, and what the old versions keep."""

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from settlements.models import Statement
from tests import cast
from tests.cast import DAY, at, award, demand, export, load, prices, settle, statement, tag, total
from tests.helpers.clients import Api
from tests.helpers.statements import AWARDS, NEXT, SENTENCE, corrected_price, worked_on


def test_a_repeat_run_writes_nothing(two_settled_days):
    load(AWARDS, [tag(mw=80)], prices())
    assert worked_on(settle(DAY, NEXT)) == []
    load([award(hasp_mw=1)], AWARDS)
    assert worked_on(settle(DAY, NEXT)) == [(DAY, "ACME")]
    assert set(Statement.objects.values_list("version", flat=True)) == {1}


@pytest.mark.parametrize(
    ("correction", "touched", "changed", "first_move"),
    [
        (
            corrected_price(),
            ["ACME", "BOLT"],
            ["prices"],
            ("50.00", ["Prices: second RTD $275.00 to $305.00"]),
        ),
        ([award(hasp_mw=100)], ["ACME"], ["awards"], ("-687.50", ["Award: HASP 120 MW to 100 MW"])),
        (
            [tag(mw=80, changes=[cast.change("adjustment", 40)])],
            ["ACME"],
            ["tags"],
            ("1375.00", ["Tags: market level 80 MW to 40 MW, final level 80 MW to 40 MW"]),
        ),
    ],
)
def test_a_correction_reruns_only_what_it_affects_and_says_why(
    users, two_settled_days, correction, touched, changed, first_move
):
    old = statement()
    load(correction)
    assert worked_on(settle(DAY, NEXT)) == [(DAY, sc) for sc in touched]
    assert (statement().version, statement().changed) == (2, changed)
    move = Api(users.viewer).every(f"statements/{statement().pk}/changes")[0]
    assert (move["change_in_charge_amount"], move["reasons"]) == first_move
    assert cast.sentence(old) == SENTENCE


def test_a_master_file_change_moves_the_price_and_the_old_version_keeps_its_own(
    users, two_settled_days
):
    old = statement()
    load(cast.REFERENCE["interties.csv"].replace("CRAG_NODE", "OTHER"), prices("OTHER", rtd=100))
    assert (DAY, "CRUX") not in worked_on(settle(DAY, NEXT))
    assert "x $100.00 = $500.00" in cast.sentence(statement())
    assert cast.sentence(old) == SENTENCE


def test_a_dispatchers_decision_ends_a_provisional_statement(users):
    load([award(hasp_mw=100)], [tag(submitted_at=at("8:50").isoformat())], prices())
    settle()
    assert (statement().provisional, statement().charge_amount) == (
        ["1 tag awaits a dispatcher's review."],
        13750,
    )
    assert statement("BOLT").provisional == [
        "No awards were loaded for this day.",
        "No tags were loaded for this day.",
    ]
    api = Api(users.dispatcher)
    api.post(f"tags/{api.every('tags')[0]['id']}/review", {"approve": True})
    assert worked_on(settle()) == [(DAY, "ACME")]
    assert (statement().provisional, statement().charge_amount) == ([], 0)


@settings(max_examples=15)
@given(
    st.randoms(),
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(1, 200), st.integers(-50, 900)),
        min_size=1,
        max_size=3,
    ),
)
def test_row_order_changes_nothing_and_old_versions_still_explain_themselves(
    market, random, corrections
):
    def outcome(order):
        with transaction.atomic():
            said = []
            for awarded, tagged, lmp in corrections:
                files = [
                    [award(hasp_mw=awarded), *AWARDS[1:]],
                    [tag(mw=tagged), tag(mw=3, tag_id="B")],
                    prices(rtd=lmp),
                    demand(ACME=1, BOLT=1, CRUX=1),
                ]
                load(*map(order, order(files)))
                settle()
                said.append((statement(), cast.sentence(statement())))
            assert all(cast.sentence(version) == sentence for version, sentence in said)
            found = export("charges"), export("allocations"), statement().digests
            transaction.set_rollback(True)
        return found

    charges, allocations, _ = found = outcome(list)
    assert found == outcome(lambda rows: random.sample(rows, len(rows)))
    assert total(r for r in charges if r["status"] == "settled") == -total(allocations, "amount")


def test_a_what_if_never_replaces_the_statement_in_force(users, two_settled_days):
    admin = Api(users.admin)
    admin.post(
        "rule-sets",
        {
            "name": "dearer",
            "formula": "proposal-2018",
            "values": {"price_share": "1"},
            "source": "A guess",
        },
        201,
    )
    admin.post(
        "rule-sets",
        {"name": "dearer", "formula": "tariff-2021", "values": {}, "source": "Again"},
        400,
    )
    for rules in ("dearer", "tariff-2021"):
        settle(DAY, NEXT, rules)
    assert {row["rules"] for row in export("charges", DAY, NEXT)} == {"proposal-2018"}
    assert "filed tariff" in export("charges", DAY, None, "--rules=tariff-2021")[0]["caveat"]
    assert {one["rules"]: one["amount"] for one in Api(users.viewer).get("month")["rule_sets"]} == {
        "proposal-2018": "6600.00",  # 48 MWh at half of $275.
        "dearer": "13200.00",
        "tariff-2021": "9900.00",
        "decline-2008": None,
    }

    admin.post("rules-in-force", {"rules": "decline-2008", "start_date": str(NEXT)}, 400)
    admin.post("rules-in-force", {"rules": "dearer", "start_date": str(NEXT)}, 201)
    assert [r["rules"] for r in export("charges", DAY, NEXT, "--sc=ACME")] == [
        "proposal-2018"
    ] * 4 + ["dearer"] * 4
