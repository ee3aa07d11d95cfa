"""The page of lines, and its API."""

import csv
import io

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from settlements import documents
from settlements.models import DeviatingLine
from tests import cast
from tests.cast import EXPORT, IMPORT, load, settle, tag
from tests.helpers.clients import Api, browser_for

BOTH_MONTHS = {"from": "2026-07-01", "to": "2026-08-31"}
LINES = "/charges/lines/"


def shown(user, **query):
    return browser_for(user).get(LINES, BOTH_MONTHS | query)


def charges(page):
    return [line.charge_amount for line in page.context["table"].shown]


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.getvalue().decode())))


def test_the_worst_lines_come_first_and_the_incomplete_last(two_months):
    page = shown(two_months.viewer)
    assert charges(page) == [*[1375] * 4, *[550] * 4, *[500] * 4, *[275] * 4, *[None] * 4]
    assert "$10,800.00" in page.text
    assert "on 20 deviating lines" in page.text
    assert "4 incomplete" in page.text
    assert "2 of 62" in page.text
    assert charges(shown(two_months.admin))[0] == 6875


def test_each_line_opens_its_explanation(two_months):
    table = shown(two_months.viewer).context["table"]
    address = table.columns[0].link(table.shown[0])
    assert (
        "10 MWh short x 50% x $275.00 = $1,375.00"
        in browser_for(two_months.viewer).get(address).text
    )


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"intertie": "MEAD"}, [None]),
        ({"market_id": EXPORT}, [550]),
        ({"direction": "export"}, [550]),
        ({"cause": "no-show"}, [500, 275, None]),
        ({"cause": "no deviation"}, [0]),
        ({"hour_ending": 11}, [275]),
        ({"min_amount": "500", "max_amount": "550"}, [550, 500]),
        ({"from": "2026-08-01"}, [500]),
        ({"lines": "all", "market_id": IMPORT}, [1375, 500, 275, 0]),
        ({"sort": "charge_amount"}, [275, 500, 550, 1375, None]),
        ({"sort": "-trade_date", "market_id": IMPORT}, [500, 1375, 275]),
    ],
)
def test_filters_and_orders(two_months, query, expected):
    assert charges(shown(two_months.viewer, **query))[::4] == expected


def test_groups_have_subtotals_and_lead_to_their_lines(two_months):
    client = browser_for(two_months.viewer)
    table = shown(two_months.viewer, group="cause").context["table"]
    assert [(*g.values, g.subtotal.lines, g.subtotal.charge.amount) for g in table.shown] == [
        ("under", 4, 5500),
        ("no tag", 12, 3100),
        ("declined", 4, 2200),
    ]
    assert charges(client.get(LINES + table.columns[0].link(table.shown[2]))) == [550] * 4
    by_month = rows_of(shown(two_months.viewer, group="month", export="csv"))
    assert [(row["month"], row["charge_amount"], row["incomplete_lines"]) for row in by_month] == [
        ("2026-07", "8800.00", "4"),
        ("2026-08", "2000.00", "0"),
    ]


def test_nothing_settled_and_nothing_matching_are_told_apart(two_months):
    unsettled = shown(two_months.viewer, **{"from": "2026-08-04"}).text
    assert "Nothing is settled" in unsettled
    assert "$0.00" not in unsettled
    assert Api(two_months.viewer).get("charges/totals", trade_date="2026-08-04")["results"] == []
    unmatched = shown(two_months.viewer, market_id="NONE_SUCH").text
    assert "Nothing matches" in unmatched
    assert "Nothing is settled" not in unmatched


def test_a_wrong_filter_is_said_and_exports_nothing(two_months):
    page = shown(two_months.viewer, min_amount="lots", export="csv")
    assert "Enter a number" in page.text
    assert "To is before From" in shown(two_months.viewer, to="2026-01-01").text
    assert "ordering" in Api(two_months.viewer).get("charges", 400, ordering="nonsense")


def test_a_correction_replaces_its_lines_and_totals_at_once(two_months):
    assert "$10,800.00" in shown(two_months.viewer).text
    load([tag(mw=120)])
    settle()
    assert "$5,300.00" in shown(two_months.viewer).text
    assert DeviatingLine.objects.filter(cause="under").count() == 0
    assert DeviatingLine.objects.filter(sc="BOLT").count() == 4


def test_a_what_if_is_shown_only_when_it_is_asked_for(two_months):
    settle(rules="decline-2008")
    assert "$10,800.00" in shown(two_months.viewer).text
    page = shown(two_months.viewer, rules="decline-2008", market_id=EXPORT)
    assert "Potential amounts" in page.text
    assert charges(page) == [500] * 4  # 4 MWh at half the FMM's $250.


def test_the_worst_lines_are_found_without_reading_the_ledgers(two_months):
    api = Api(two_months.admin)
    with CaptureQueriesContext(connection) as queries:
        worst = api.get("charges", ordering="-deviation_amount", limit=5)["results"]
    assert [row["deviation_amount"] for row in worst] == [*["6875.00"] * 4, "1375.00"]
    assert not [query for query in queries if "anyline" in query["sql"]]


def test_a_workbook_holds_what_the_page_shows_or_says_that_it_cannot(two_months, monkeypatch):
    book = shown(two_months.viewer, cause="declined", export="xlsx").content
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_name("Charges")
    header, *lines, total = sheet.to_python()
    assert [line[header.index("deviation_amount")] for line in lines] == [550] * 4
    assert total[header.index("deviation_amount")] == 2200
    monkeypatch.setattr(documents, "MOST_WORKBOOK_ROWS", 3)
    assert "That is 4 rows" in shown(two_months.viewer, cause="declined", export="xlsx").text
    assert "export CSV" in str(Api(two_months.viewer).get("charges/xlsx", 400))


def test_each_figure_of_the_month_leads_to_lines_that_add_up_to_it(two_months):
    client = browser_for(two_months.viewer)
    month = client.get("/charges/", {"month": "2026-07"}).context

    def total_at(address):
        return client.get(address).context["total"].charge.known_amount

    assert total_at(month["lines_url"]) == 8800
    assert [total_at(bar["url"]) for bar in month["chart"].bars] == [8800]
    by_cause, by_intertie = month["groups"]
    assert [total_at(by_cause.columns[0].link(row)) for row in by_cause.shown] == [5500, 2200, 1100]
    assert [total_at(by_intertie.columns[0].link(row)) for row in by_intertie.shown] == [8800, None]


def test_counts_say_what_they_count(two_months):
    client = browser_for(two_months.viewer)
    statement = f"/charges/statements/{cast.statement().pk}/"
    for address in ("/charges/?month=2026-07", statement):
        assert "on 16 deviating lines of 20" in client.get(address).text


def test_a_new_rule_set_is_in_the_comparison_at_once(two_months):
    client = browser_for(two_months.admin)
    assert "steeper" not in client.get("/charges/?month=2026-07").text
    values = {"name": "steeper", "source": "A test", "price_share": "1", "price_floor": "0"}
    client.post("/manage/rules/proposal-2018/", values)
    assert ">steeper</a>" in client.get("/charges/?month=2026-07").text
