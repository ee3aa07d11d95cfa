import re
from datetime import date

import pytest
from django.db import ProgrammingError, connection, transaction

from tests import cast
from tests.cast import DYNAMIC, award, load, prices, settle
from tests.helpers.machine import ROOT


def select(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchall()


def test_the_view_numbers_the_hours_of_the_short_day_as_oasis_does(market):
    spring = date(2026, 3, 8)
    load([award(trade_date=spring, hour_ending=hour, hasp_mw=1) for hour in (2, 4, 24)])
    settle(spring)
    rows = select('SELECT hour_ending, interval_start FROM report_charges WHERE "interval" = 2')
    assert sorted((hour, str(start).replace("T", " ")[:16]) for hour, start in rows) == [
        (2, "2026-03-08 09:15"),
        (4, "2026-03-08 10:15"),
        (24, "2026-03-09 06:15"),
    ]


def test_in_the_view_a_missing_amount_is_null_and_a_what_if_is_marked(market):
    load([award(hasp_mw=10), award(DYNAMIC, hasp_mw=10, bid_option="dynamic")], [cast.tag(mw=5)])
    settle()
    settle(rules="tariff-2021")
    columns = "rules, in_force, status, deviation_cents, fmm_cents"
    assert select(f"SELECT DISTINCT {columns} FROM report_charges ORDER BY rules, status") == [
        ("proposal-2018", True, "exempt", 0, None),
        ("proposal-2018", True, "incomplete", None, None),
        ("tariff-2021", False, "exempt", 0, None),
        ("tariff-2021", False, "incomplete", None, None),
    ]


def test_the_sql_in_the_docs_runs_and_its_user_reads_only_the_view(market):
    load([award(hasp_mw=120)], [cast.tag(mw=80)], prices())
    settle()
    settle(rules="tariff-2021")
    page = (ROOT / "docs" / "sql.md").read_text()
    query, making_the_user = re.findall("```sql\n(.*?)```", page, re.DOTALL)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"{making_the_user} SET LOCAL ROLE tieline_reports")
        with pytest.raises(ProgrammingError, match="permission denied"), transaction.atomic():
            select("SELECT * FROM accounts_user")
    assert select(query) == [("ACME", "under", 5500)]
    if connection.vendor == "postgresql":
        connection.cursor().execute("RESET ROLE")
