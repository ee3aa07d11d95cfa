from datetime import timedelta

from tests.cast import demand, export, load
from tests.helpers.clients import Api
from tests.helpers.statements import NEXT, nightly, worked_on


def test_allocation_follows_demand_less_contracts(users, two_settled_days):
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
