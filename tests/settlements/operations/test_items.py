from decimal import Decimal

from portal.markettime import one_day
from settlements.operations import items, statements
from settlements.operations.runs import start_run
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, award, load, prices, settle, tag
from tests.helpers.statements import AWARDS, corrected_price, nightly


def test_scs_that_share_a_job_get_their_own_statements(two_settled_days, monkeypatch):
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
    def draft(day, *args, real=statements.drafts_of, **kwargs):
        return 1 / 0 if day.sc == "BOLT" else real(day, *args, **kwargs)

    monkeypatch.setattr(items, "JOBS_A_DAY", 1)
    monkeypatch.setattr(statements, "drafts_of", draft)
    load(AWARDS, prices())
    run = start_run(dates=one_day(DAY))
    cast.drain()
    assert list(run.items.order_by("sc").values_list("statement__sc", "job__error")) == [
        ("ACME", ""),
        (None, "ZeroDivisionError: division by zero"),
        ("CRUX", ""),
    ]


def test_a_nightly_job_settles_its_three_rule_sets_together(market):
    load([award(hasp_mw=120)], [tag(mw=80)], prices())
    run = nightly("26:30")
    acme = run.items.filter(sc="ACME")
    assert len(set(acme.values_list("job"))) == 1
    assert dict(acme.values_list("rules", "statement__charge_amount")) == {
        "proposal-2018": 4 * 10 * Decimal("0.5") * 275,
        "tariff-2021": 4 * 10 * Decimal("0.75") * 275,  # It was accepted, and not tagged.
        "decline-2008": 2 * 10 * Decimal("0.5") * 250,  # The FMM sees the tag in intervals 3 and 4.
    }


def test_a_rule_set_that_is_up_to_date_is_left_out_of_the_job(market):
    load([award(hasp_mw=120)], prices())
    settle()
    run = nightly("26:30")
    in_a_job = run.items.filter(sc="ACME").exclude(job=None)
    assert set(in_a_job.values_list("rules", flat=True)) == {"decline-2008", "tariff-2021"}


def test_a_rule_set_that_fails_holds_up_no_other(market, monkeypatch):
    def drafts_of(day, rule_sets, *args, real=statements.drafts_of, **kwargs):
        if any(rule_set.name == "tariff-2021" for rule_set in rule_sets):
            raise ValueError("Only this rule set is at fault.")
        return real(day, rule_sets, *args, **kwargs)

    monkeypatch.setattr(statements, "drafts_of", drafts_of)
    load([award(hasp_mw=120)], prices())
    run = nightly("26:30")
    settled = run.items.filter(sc="ACME").exclude(statement=None)
    assert set(settled.values_list("rules", flat=True)) == {"decline-2008", "proposal-2018"}


def test_a_job_that_an_earlier_release_queued_still_runs(market):
    load([award(hasp_mw=8)], prices())
    run = start_run(dates=one_day(DAY))
    items.settle_items(run_id=run.pk, scs=["ACME"], trade_date=str(DAY), rules="proposal-2018")
    assert cast.statement().charge_amount == 8 * Decimal("137.5")
