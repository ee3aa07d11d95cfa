from decimal import Decimal

from portal.markettime import one_day
from settlements.operations import items, statements
from settlements.operations.runs import start_run
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, award, load, prices, settle
from tests.helpers.statements import AWARDS, corrected_price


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
