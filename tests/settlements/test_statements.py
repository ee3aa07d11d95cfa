"""Versions, re-runs, the nightly run, rule sets in force, and allocation."""

import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import DatabaseError, transaction
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from portal.jobs.models import Job
from portal.markettime import one_day
from portal.masterfile.models import SchedulingCoordinator
from settlements.models import Statement
from settlements.operations import items, statements
from settlements.operations.runs import start_nightly_run, start_run
from settlements.queries.explanation import Inputs
from tests import cast
from tests.cast import (
    BOLT_IMPORT,
    DAY,
    IMPORT,
    at,
    award,
    demand,
    export,
    load,
    prices,
    settle,
    statement,
    tag,
    total,
)
from tests.conftest import Api, browser_for

NEXT = DAY + timedelta(1)
AWARDS = [
    award(hasp_mw=120),
    award(BOLT_IMPORT, hasp_mw=10),
    award("CRUX_MEAD_I", hasp_mw=10),
    award(trade_date=NEXT, hasp_mw=8),
]
SENTENCE = "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00"


@pytest.fixture
def settled(users):
    load(AWARDS, [tag(mw=80)], prices() + prices("MEAD_NODE") + prices(day=NEXT))
    settle(DAY, NEXT)


def corrected_price(lmp=305, node="CRAG_NODE"):
    return [{"node": node, "market": "RTD", "interval_start": at("9:05").isoformat(), "lmp": lmp}]


def worked_on(run):
    return sorted(
        run.items.filter(rules="proposal-2018").exclude(job=None).values_list("trade_date", "sc")
    )


def nightly(clock_time):
    run = start_nightly_run(now=at(clock_time))
    cast.drain()
    return run


def test_a_repeat_run_writes_nothing(settled):
    load(AWARDS, [tag(mw=80)], prices())
    assert worked_on(settle(DAY, NEXT)) == []
    load([award(hasp_mw=1)], AWARDS)
    assert worked_on(settle(DAY, NEXT)) == [(DAY, "ACME")]
    assert set(Statement.objects.values_list("version", flat=True)) == {1}


def test_a_statement_cannot_be_changed(settled):
    for tamper in (statement().save, statement().ledgers.all().delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            tamper()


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
    users, settled, correction, touched, changed, first_move
):
    old = statement()
    load(correction)
    assert worked_on(settle(DAY, NEXT)) == [(DAY, sc) for sc in touched]
    assert (statement().version, statement().changed) == (2, changed)
    move = Api(users.viewer).every(f"statements/{statement().pk}/changes")[0]
    assert (move["change_in_charge_amount"], move["reasons"]) == first_move
    assert cast.sentence(old) == SENTENCE


def test_a_master_file_change_moves_the_price_and_the_old_version_keeps_its_own(users, settled):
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


def test_the_nightly_run_settles_yesterday_once_and_catches_up(market):
    load(AWARDS, prices())
    assert {day for day, _ in worked_on(nightly("26"))} == {DAY}
    assert nightly("27") is None
    assert nightly("49:59") is None

    load(corrected_price())
    run = nightly("98")  # Two nights were missed.
    assert worked_on(run) == [
        (DAY, "ACME"),
        (DAY, "BOLT"),
        *((DAY + timedelta(n), sc) for n in (1, 2, 3) for sc in ("ACME", "BOLT", "CRUX")),
    ]
    assert statement().version == 2


def test_the_first_nightly_run_settles_the_history_that_was_loaded(market):
    load([award(trade_date=date(2026, 2, 1), hasp_mw=4)])
    assert (date(2026, 2, 1), "ACME") in worked_on(nightly("26"))


def test_allocation_follows_demand_less_contracts(users, settled):
    def first_interval():
        return {
            r["sc"]: r["amount"]
            for r in export("allocations")
            if r["interval_start"] == "2026-07-15T16:00:00Z"
        }

    assert first_interval() == {"": "-2062.50"}  # $1,375.00 and twice $343.75.
    nightly("50")
    under_contract = [demand(CRUX=50)[0] | {"contract_mwh": 80}]
    load(demand(ACME=100, BOLT=600) + under_contract)
    assert worked_on(nightly("74")) == [
        (NEXT + timedelta(1), sc) for sc in ("ACME", "BOLT", "CRUX")
    ]
    assert first_interval() == {"ACME": "-294.64", "BOLT": "-1767.86"}

    api = Api(users.viewer)
    assert {row["sc"] for row in api.every("allocations")} == {"ACME"}
    assert api.get("month")["allocation"] == {
        "share": "-1178.56",
        "market": "9350.00",
        "unallocated": "1100.00",
        "is_partial": False,
    }


def test_the_decline_charge_is_monthly(users):
    load(
        [
            award(hour_ending=h, trade_date=d, hasp_mw=100, ads_mw=0)
            for h in (1, 2)
            for d in (DAY, NEXT)
        ]
    )
    load(prices(), demand(ACME=1, BOLT=3))
    settle(DAY, NEXT, "decline-2008")
    [month] = export("declines", DAY)
    assert (month["undelivered_mwh"], month["amount"], month["waits_for"]) == (
        "400",
        "",
        "FMM prices",
    )

    load(prices(day=NEXT))
    settle(NEXT, rules="decline-2008")
    [month] = export("declines", DAY)
    assert (month["threshold_mwh"], month["potential_amount"], month["amount"]) == (
        "300",
        "50000.00",
        "12500.00",
    )
    assert [
        (r["sc"], r["interval_start"], r["amount"])
        for r in export("allocations", DAY, None, "--rules=decline-2008")
    ] == [
        ("ACME", "2026-07-01T07:00:00Z", "-3125.00"),
        ("BOLT", "2026-07-01T07:00:00Z", "-9375.00"),
    ]


def test_a_what_if_never_replaces_the_statement_in_force(users, settled):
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


def test_the_month_by_cause(users):
    awards = [award(hour_ending=h, hasp_mw=100) for h in (10, 11, 12, 13, 14)]
    awards.append(award(hour_ending=15, hasp_mw=100, ads_mw=0, decline_reason="Line Down"))
    cut = [cast.change("curtailment", 70, start="13", stop="14")]
    good = tag(
        profile=[cast.block(90), cast.block(105, "10", "11"), cast.block(100, "13", "14")],
        changes=cut,
    )
    load(
        awards,
        [good, tag(tag_id="B", ba="X", profile=[cast.block(100, "11", "12")])],
        prices(rtd=2),
    )
    settle()
    month = Api(users.viewer).get("month")
    assert {row["name"]: row["amount"] for row in month["by_cause"]} == {
        "under": "10.00", "over": "5.00", "zeroed tag": "100.00", "no tag": "100.00", "declined": "100.00",
    }  # fmt: skip
    assert (month["declined_mwh"], month["excused_mwh"]) == ({"Line Down": "100"}, "30")


def test_a_statement_as_a_workbook_has_numbers_and_totals(users, settled):
    content = (
        browser_for(users.viewer).get(f"/charges/statements/{statement().pk}/?export=xlsx").content
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    header, *rows = book.get_sheet_by_name("Charges").to_python()
    assert [row[header.index("deviation_amount")] for row in rows] == [1375] * 4 + [5500]
    assert "may differ from what CAISO bills" in str(book.get_sheet_by_name("About").to_python())


def test_the_api_pages_through_every_line_once(users, settled):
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


def test_an_sc_that_supplies_its_own_data_starts_its_own_runs(users):
    api, body = Api(users.scheduler), {"first_date": str(DAY)}
    api.post("runs", body, 403)
    SchedulingCoordinator.objects.update(supplies_own_data=True)
    load([award(hasp_mw=5)], actor=users.scheduler)
    assert api.post("runs", body, 202)["total"] == 1
    cast.drain()
    assert Inputs(Statement.objects.get()).suppliers() == ["the SC itself"]


def test_coverage_names_what_each_day_lacks(users):
    load([award(hasp_mw=5)], prices(dam=None) + prices("MEAD_NODE")[1:])
    day = Api(users.viewer).every("coverage")[14]
    assert day == {
        "trade_date": str(DAY),
        "awards": [],
        "tags": ["ACME"],
        "demand": ["ACME"],
        "prices": ["CRAG DAM", "MEAD RTD"],
    }


def test_a_month_with_only_missing_prices_shows_no_amount(users):
    load([award(hasp_mw=5)])
    settle()
    assert Api(users.viewer).get("month")["by_day"][0]["amount"] is None
    assert statement().totals.known_amount is None
    assert statement().deviation_mwh == Decimal(5)


def test_the_nightly_run_keeps_every_rule_set_side_by_side(users):
    def amounts():
        return [one["amount"] for one in Api(users.viewer).get("month")["rule_sets"]]

    load([award(hasp_mw=100)], prices())
    nightly("26")
    assert amounts() == ["13750.00", "0.00", "20625.00"]
    load([tag()])
    nightly("50")
    assert amounts() == ["0.00"] * 3


def test_a_run_whose_allocation_failed_says_so(users, settled):
    Job.objects.filter(is_last=True).update(state="failed")
    assert Api(users.viewer).every("runs")[0]["state"] == "failed"


def test_a_tables_export_keeps_the_words_that_stand_for_an_amount(users):
    load([award(da_mw=8), award(cast.DYNAMIC, bid_option="dynamic", fmm_mw=5)])
    settle()
    load(prices(fmm=None))
    settle()
    page, address = browser_for(users.viewer), f"/charges/statements/{statement().pk}/"
    assert b"exempt" in page.get(f"{address}?export=csv").getvalue()
    assert b"incomplete,275.00" in page.get(f"{address}changes/?export=csv").getvalue()


def test_scs_that_share_a_job_get_their_own_statements(settled, monkeypatch):
    monkeypatch.setattr(items, "JOBS_A_DAY", 1)
    load([award(hasp_mw=100), award(BOLT_IMPORT, hasp_mw=20)], corrected_price(node="MEAD_NODE"))
    load(corrected_price(275, node="MEAD_NODE"))  # CRUX is touched, but ends where it began.
    run = settle()
    assert len(set(run.items.values_list("job"))) == 1
    found = run.items.order_by("sc")
    assert list(found.values_list("sc", "wrote_statement", "statement__charge_amount")) == [
        ("ACME", True, 20 * Decimal("137.5")),
        ("BOLT", True, 20 * Decimal("137.5")),
        ("CRUX", False, 10 * Decimal("137.5")),
    ]


def test_a_shared_job_that_fails_holds_up_only_the_sc_at_fault(users, monkeypatch):
    def draft(day, *args, real=statements._draft, **kwargs):
        return 1 / 0 if day.sc == "BOLT" else real(day, *args, **kwargs)

    monkeypatch.setattr(items, "JOBS_A_DAY", 1)
    monkeypatch.setattr(statements, "_draft", draft)
    load(AWARDS, prices())
    run = start_run(dates=one_day(DAY))
    cast.drain()
    assert list(run.items.order_by("sc").values_list("statement__sc", "job__error")) == [
        ("ACME", ""),
        (None, "ZeroDivisionError: division by zero"),
        ("CRUX", ""),
    ]
