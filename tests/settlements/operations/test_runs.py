from datetime import date, timedelta

from portal.masterfile.models import SchedulingCoordinator
from settlements.models import Statement
from settlements.queries.explanation import Inputs
from tests import cast
from tests.cast import DAY, award, load, prices, statement, tag
from tests.helpers.clients import Api
from tests.helpers.statements import AWARDS, corrected_price, nightly, worked_on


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


def test_an_sc_that_supplies_its_own_data_starts_its_own_runs(users):
    api, body = Api(users.scheduler), {"first_date": str(DAY)}
    api.post("runs", body, 403)
    SchedulingCoordinator.objects.update(supplies_own_data=True)
    load([award(hasp_mw=5)], actor=users.scheduler)
    assert api.post("runs", body, 202)["total"] == 1
    cast.drain()
    assert Inputs(Statement.objects.get()).suppliers() == ["the SC itself"]


def test_the_nightly_run_keeps_every_rule_set_side_by_side(users):
    def amounts():
        return [one["amount"] for one in Api(users.viewer).get("month")["rule_sets"]]

    load([award(hasp_mw=100)], prices())
    nightly("26")
    assert amounts() == ["13750.00", "0.00", "20625.00"]
    load([tag()])
    nightly("50")
    assert amounts() == ["0.00"] * 3
