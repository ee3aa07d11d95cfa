"""For any filter, the page, the API, the SQL view and the exports agree to the cent.

What they are held to is ``export charges``, which reads the ledgers in Python, filtered here.
"""

import csv
import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import connection
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import market as synthetic
from portal.accounts.operations import add_user
from portal.imports.folders import load_paths
from settlements.exports import CHARGE_COLUMNS
from settlements.models import InForce
from settlements.queries.line_totals import GROUPINGS
from tests import cast
from tests.helpers.clients import Api, browser_for

# Two months, around the day that has 25 hours.
FIRST, LAST = date(2026, 10, 31), date(2026, 11, 2)
DATES = [FIRST + timedelta(days=n) for n in range(3)]
SIZE = {"scs": 2, "ids_each": 4}
AMOUNTS = ("charge", "fmm", "adjustment", "reversal")


@pytest.fixture
def admin(db, clock, tmp_path):
    days = [synthetic.write_day(tmp_path, day, seed=n, **SIZE) for n, day in enumerate(DATES)]
    for prices in days[0].glob("*price*"):
        prices.unlink()  # So that some lines are incomplete.
    reference = synthetic.write_reference(tmp_path, **SIZE)
    assert not any(outcome.problems for outcome in load_paths([reference, *days]))
    InForce.objects.create(start_date=LAST, rules="decline-2008")
    cast.settle(FIRST, LAST)
    cast.settle(FIRST, LAST, rules="tariff-2021")
    # A correction, so that some statements have a version that is no longer the newest.
    cast.load(cast.prices("NODE_RARE", DATES[1], rtd="901.005"))
    cast.settle(FIRST, LAST)
    return add_user(actor=None, email="admin@example.com", role="admin", scs=[])


FILTERS = st.fixed_dictionaries(
    {"from": st.sampled_from(DATES[:2]), "to": st.sampled_from(DATES[1:])},
    optional={
        "rules": st.just("tariff-2021"),
        "sc": st.sampled_from(["SC000", "SC001"]),
        "direction": st.sampled_from(["import", "export"]),
        "deviating": st.just(True),
    },
)
NARROWER = st.sampled_from(
    [
        *({"market_id": name} for name in ("SC000_00", "SC001_03")),
        {"intertie": "RARE"},
        *({"cause": cause} for cause in ("declined", "no tag", "under", "over", "zeroed tag")),
        *({"hour_ending": hour} for hour in (2, 3, 25)),
        *({"min_amount": Decimal(dollars)} for dollars in ("0", "0.01", "250.50")),
        *({"max_amount": Decimal(dollars)} for dollars in ("0", "400")),
    ]
)


def charge_of(row):
    return row["deviation_amount"] or row["potential_amount"]


def passes(row, filters):
    charge = Decimal(charge_of(row)) if charge_of(row) else None
    checks = {
        "from": lambda first: row["trade_date"] >= str(first),
        "to": lambda last: row["trade_date"] <= str(last),
        "deviating": lambda _: row["cause"] or row["status"] == "incomplete",
        "min_amount": lambda least: charge is not None and charge >= least,
        "max_amount": lambda most: charge is not None and charge <= most,
    }
    return all(
        checks[name](value) if name in checks else row[name] == str(value)
        for name, value in filters.items()
    )


def sums(rows):
    """The count of lines, and then each amount."""
    columns = [[charge_of(row) for row in rows]]
    columns += [[row[f"{name}_amount"] for row in rows] for name in AMOUNTS[1:]]
    return [len(rows), *(sum(Decimal(text or 0) for text in column) for column in columns)]


def sums_of_subtotals(rows):
    columns = ("lines", *(f"{name}_amount" for name in AMOUNTS))
    return [sum(Decimal(row[column] or 0) for row in rows) for column in columns]


def sums_in_sql(filters):
    charge = "coalesce(deviation_cents, potential_cents)"
    conditions = {
        "from": "trade_date >= %s",
        "to": "trade_date <= %s",
        "deviating": "(cause <> '' OR status = 'incomplete') = %s",
        "min_amount": f"{charge} >= %s",
        "max_amount": f"{charge} <= %s",
    }
    where = [conditions.get(name, f"{name} = %s") for name in filters]
    where += [] if "rules" in filters else ["in_force"]
    values = [int(v * 100) if isinstance(v, Decimal) else v for v in filters.values()]
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT count(*), sum({charge}), sum(fmm_cents), sum(adjustment_cents), "
            f"sum(reversal_cents) FROM report_charges WHERE {' AND '.join(where)}",
            values,
        )
        count, *cents = cursor.fetchone()
    return [count, *(Decimal(amount or 0) / 100 for amount in cents)]


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.getvalue().decode())))


def in_one_order(rows):
    return sorted(rows, key=lambda row: (row["market_id"], row["interval_start"]))


def test_every_way_of_asking_gives_the_same_cents(admin):
    client, api = browser_for(admin), Api(admin)
    exported = {
        None: cast.export("charges", FIRST, LAST),
        "tariff-2021": cast.export("charges", FIRST, LAST, "--rules=tariff-2021"),
    }
    assert {row["status"] for row in exported[None]} == {"settled", "incomplete"}
    assert {row["version"] for row in exported[None]} == {"1", "2"}
    totals_seen = set()

    @settings(max_examples=30)
    @given(FILTERS, st.lists(NARROWER, max_size=2), st.sampled_from(GROUPINGS))
    def check(filters, narrower, group):
        for more in narrower:
            filters = filters | more
        expected_rows = [row for row in exported[filters.get("rules")] if passes(row, filters)]
        expected = sums(expected_rows)
        totals_seen.add(expected[1])
        on_page = filters | {"lines": "" if "deviating" in filters else "all"}

        total = client.get("/charges/lines/", on_page).context["total"]
        assert [total.lines, *(totals.amount for totals in total.amounts.values())] == expected
        lines = rows_of(client.get("/charges/lines/", on_page | {"export": "csv"}))
        assert in_one_order(lines) == in_one_order(expected_rows)
        groups = rows_of(client.get("/charges/lines/", on_page | {"export": "csv", "group": group}))
        assert sums_of_subtotals(groups) == expected
        assert sums(api.every("charges", limit=1000, **filters)) == expected
        assert sums_of_subtotals(api.every("charges/totals", group=group, **filters)) == expected
        assert sums_in_sql(filters) == expected

    check()
    assert len(totals_seen) > 10  # So the filters were not all empty, or all alike.


def test_the_view_has_each_value_of_the_export(admin):
    def as_exported(name, value):
        if value is None:
            return ""
        if name.endswith("_cents"):
            return f"{Decimal(value) / 100:.2f}"
        if name.endswith(("_mw", "_mwh")):
            return f"{Decimal(str(value)).normalize():f}"
        return f"{value:%Y-%m-%dT%H:%M:%SZ}" if hasattr(value, "hour") else str(value)

    columns = [name.replace("_amount", "_cents") for name in CHARGE_COLUMNS]
    with connection.cursor() as cursor:
        quoted = ", ".join(f'"{name}"' for name in columns)
        cursor.execute(f"SELECT {quoted} FROM report_charges WHERE in_force")
        rows = [map(as_exported, columns, row) for row in cursor.fetchall()]
    in_view = [dict(zip(CHARGE_COLUMNS, row, strict=True)) for row in rows]
    assert in_one_order(in_view) == in_one_order(cast.export("charges", FIRST, LAST))
