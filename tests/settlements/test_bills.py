import csv
import html
import io
import re
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.utils.html import strip_tags
from python_calamine import CalamineWorkbook

from portal.audit.models import Entry
from settlements.models import Mark
from settlements.operations.rules import add_rule_set, put_in_force
from tests import cast
from tests.cast import IMPORT, at, award, load, tag
from tests.conftest import Api, browser_for

SECOND = {"market_id": IMPORT, "interval_start": at("9:15").isoformat()}
FOURTH = {"market_id": IMPORT, "interval_start": at("9:45").isoformat()}
NEXT_DAY = cast.DAY + timedelta(days=1)
AGREES = "The bill agrees"

# 40 MW short is 10 MWh in an interval. RTD is $275, and the FMM is $250.
PROPOSAL, TARIFF, POTENTIAL = 1375, 2062.5, 1250  # At 50% of RTD, 75% of it, and 50% of the FMM.


def billed(amount, hour_ending=10, interval=None, market_id=IMPORT):
    where = {
        "sc": "ACME",
        "market_id": market_id,
        "trade_date": cast.DAY,
        "hour_ending": hour_ending,
    }
    return where | {"interval": interval, "billed_amount": amount}


@pytest.fixture
def api(users):
    load(
        [award(hasp_mw=120), award(hour_ending=11, hasp_mw=8), award("ACME_MEAD_I", hasp_mw=1)],
        [tag(mw=80)],
        cast.prices(),
    )
    cast.settle()
    bill = [
        billed("$1,375.00", interval=1),
        billed(1400, interval=2),
        billed("1375.01", interval=3),
        billed("1100.03", 11),
    ]
    load(
        [*bill, billed("(12.50)", market_id="GHOST"), billed(9, market_id="ACME_MEAD_I")],
        actor=users.scheduler,
    )
    return Api(users.scheduler)


def test_differences_above_the_tolerance_and_lines_on_one_side(api):
    def found(**query):
        return [
            (d["market_id"], d["hour_ending"], d["interval"], d["kind"], d["difference_amount"])
            for d in api.every("differences", **query)
        ]

    assert found() == [
        (IMPORT, 10, 2, "amounts differ", "25.00"),
        (IMPORT, 10, 4, "not on the bill", "-1375.00"),
        (IMPORT, 11, None, "amounts differ", "0.03"),
        ("ACME_MEAD_I", 10, None, "incomplete here", None),
        ("GHOST", 10, None, "only on the bill", "-12.50"),
    ]
    assert (len(found(tolerance="0")), len(found(tolerance="25"))) == (6, 2)


def test_a_dispute_has_a_note_and_evidence_and_lapses_with_a_new_bill(api):
    mark = {"sc": "ACME", "lines": [SECOND], "stance": "disputed"}
    assert "note" in api.post("differences/mark", mark, 400)
    api.post("differences/mark", mark | {"note": "=Wrong price"}, 204)

    book = CalamineWorkbook.from_filelike(io.BytesIO(api.get("differences/evidence").content))
    assert book.get_sheet_by_name("Disputed").to_python()[1][-5:] == [
        1400,
        1375,
        25,
        "disputed",
        "=Wrong price",
    ]
    worked = dict(zip(*book.get_sheet_by_name("Workings").to_python(), strict=True))
    assert worked["explanation"].endswith("= $1,375.00")
    assert (worked["hasp_mw"], worked["rtd_2"]) == (120, 275)
    assert f"TAG_{IMPORT} (approved" in worked["tags"]

    load([billed(1500, interval=2)])
    assert api.every("differences")[0]["stance"] == "open"


def short_day(day=cast.DAY, **prices):
    load(
        [award(hasp_mw=120, trade_date=day)],
        [tag(mw=80, day=day, tag_id=f"TAG_{day:%m%d}")],
        cast.prices(day=day, **prices),
    )


def bill_day(*amounts, day=cast.DAY):
    load([billed(x, interval=n) | {"trade_date": day} for n, x in enumerate(amounts, start=1)])


def words(response):
    assert response.status_code == 200
    return re.sub(r"\s+", " ", html.unescape(strip_tags(response.content.decode())))


def page(user, **query):
    return words(browser_for(user).get("/bills/", {"month": "2026-07"} | query))


def dispute(api, *lines, status=204, **more):
    body = {"sc": "ACME", "lines": lines, "stance": "disputed", "note": "Wrong price"}
    return api.post("differences/mark", body | more, status)


def change(api, ids, status=204, **details):
    return api.post("disputes/change", {"sc": "ACME", "ids": ids} | details, status)


def standings(api):
    return {r["rules"]: (r["standing"], r["gap_amount"]) for r in api.get("bill/fits")["rule_sets"]}


def subtotal(lines, amount, incomplete=0):
    return {"lines": lines, "incomplete": incomplete, "amount": amount}


def test_the_bill_agrees_only_when_all_of_it_is_compared_with_current_statements(users):
    api = Api(users.viewer)

    def check(verdict, sentence):
        shown = page(users.viewer)
        assert api.get("bill")["verdict"] == verdict
        assert sentence in shown
        assert (AGREES in shown) == (verdict == "agrees")

    check("no bill", "No bill is loaded")
    assert api.get("bill")["billed"] is None
    short_day()
    short_day(NEXT_DAY, rtd=None)
    bill_day(*[PROPOSAL] * 4)
    check("not settled", "None of it is settled")
    assert (api.get("bill")["computed_amount"], api.get("bill")["differing"]) == (None, None)

    cast.settle()
    check("agrees", f"{AGREES} with the statements for 2026-07-15.")
    bill_day(*[PROPOSAL] * 4, day=NEXT_DAY)
    check("unconfirmed", "Not settled, so not compared: 2026-07-16, billed at $5,500.00")
    cast.settle(NEXT_DAY)
    check("unconfirmed", "Incomplete, so not compared: 4 lines, billed at $5,500.00")
    load(cast.prices(day=NEXT_DAY))
    cast.settle(cast.DAY, NEXT_DAY)
    check("agrees", "for 2026-07-15 to 2026-07-16.")

    load(cast.prices(day=NEXT_DAY, rtd=300))
    check("unconfirmed", "inputs have changed since the last run: 2026-07-16")
    cast.settle(NEXT_DAY)
    check("differs", "differs on 4 lines")
    bill_day(1500, 1500, 1500, "1500.01", day=NEXT_DAY)
    check("within tolerance", "The tolerance hides 1 line")
    bill_day(*[1500] * 4, day=NEXT_DAY)
    check("agrees", AGREES)


def test_totals_are_for_the_month_whatever_hides_the_differences(api, users):
    dispute(api, SECOND)
    for query in ({}, {"tolerance": 5000}, {"stance": "accepted"}):
        got = api.get("bill", **query)
        # 1,375 + 1,400 + 1,375.01 + 1,100.03 - 12.50 + 9, against 4 x 1,375 + 8 MWh x 137.50.
        assert (got["billed"], got["computed_amount"]) == (subtotal(6, "5246.54"), "6600.00")
        assert got["billed_incomplete"] == subtotal(1, "9.00")
        assert got["differing"] == subtotal(5, str(Decimal("5246.54") - 9 - 6600))
        assert got["overbilled"] == subtotal(3, "25.04")
        assert got["underbilled"] == subtotal(2, "-1387.50")
        assert got["disputed"] == got["pending"] == subtotal(1, "25.00")
        shown = page(users.viewer, **query)
        assert AGREES not in shown
        assert all(text in shown for text in ("$5,246.54", "$6,600.00", "1,362.46"))
    assert "The Decision filter hides 5 lines" in page(users.viewer, stance="accepted")
    assert "The tolerance hides 5 lines" in page(users.viewer, tolerance=5000)
    assert len(api.every("differences", stance="disputed")) == 1


def test_days_that_the_bill_does_not_cover_are_left_out_and_said_to_be(users):
    short_day()
    short_day(NEXT_DAY)
    cast.settle(cast.DAY, NEXT_DAY)
    bill_day(*[PROPOSAL] * 4)
    response = browser_for(users.viewer).get("/bills/")
    assert "1 settled day of this month that the bill does not cover, computed at $5,500.00" in (
        words(response)
    )
    link = "/charges/lines/?from=2026-07-15&amp;to=2026-07-15&amp;sc=ACME"
    assert link in response.content.decode()


def test_an_hour_that_lacks_one_price_is_left_out_whole(users):
    gap = at("9:45").isoformat()
    prices = [row for row in cast.prices() if row["interval_start"] != gap]
    load([award(hasp_mw=120)], [tag(mw=80)], prices, [billed(4 * PROPOSAL)])
    cast.settle()
    got = Api(users.viewer).get("bill")
    assert (got["verdict"], got["differing"]) == ("unconfirmed", None)
    assert got["computed_amount"] == got["computed_incomplete_amount"] == f"{3 * PROPOSAL}.00"


def test_the_best_fit_is_among_rule_sets_that_are_settled_on_the_same_days(users):
    api = Api(users.viewer)
    for day in (cast.DAY, NEXT_DAY):
        short_day(day)
    bill_day(*[TARIFF] * 4)
    bill_day(TARIFF + 10, TARIFF - 10, TARIFF, TARIFF, day=NEXT_DAY)
    cast.settle(cast.DAY, NEXT_DAY)
    cast.settle(rules="tariff-2021")
    assert standings(api) == {
        "proposal-2018": ("compared", "5500.00"),  # 8 x 687.50
        "decline-2008": ("not settled", None),
        "tariff-2021": ("partly settled", None),
    }
    assert "No best fit yet" in page(users.viewer)

    cast.settle(NEXT_DAY, rules="tariff-2021")
    assert standings(api)["tariff-2021"] == ("best fit", "20.00")
    assert api.get("bill/fits")["best"] == "tariff-2021"
    assert "tariff-2021 fits best of the 2 rule sets compared" in page(users.viewer)
    assert api.get("bill", rules="tariff-2021")["computed_amount"] == "16500.00"

    add_rule_set(actor=users.admin, name="twin", formula="tariff-2021", values={}, source="Test")
    assert standings(api)["twin"] == ("not settled", None)
    cast.settle(cast.DAY, NEXT_DAY, rules="twin")
    assert standings(api)["twin"] == standings(api)["tariff-2021"] == ("tied", "20.00")
    assert api.get("bill/fits")["best"] is None
    assert "These tie: tariff-2021, twin." in page(users.viewer)

    load(cast.prices(rtd=300))
    cast.settle()
    assert standings(api)["twin"] == ("out of date", None)


def test_a_rule_set_does_not_win_by_lacking_a_price(users):
    api = Api(users.viewer)
    short_day(fmm=None)  # Only proposal-2018 can do without it.
    bill_day(*[1] * 4)
    for rules in ("proposal-2018", "tariff-2021"):
        cast.settle(rules=rules)
    assert standings(api)["proposal-2018"] == standings(api)["tariff-2021"] == ("incomplete", None)

    short_day(NEXT_DAY)
    bill_day(*[PROPOSAL] * 4, day=NEXT_DAY)
    for rules in ("proposal-2018", "tariff-2021"):
        cast.settle(cast.DAY, NEXT_DAY, rules)
    assert standings(api)["proposal-2018"] == ("best fit", "0.00")
    assert standings(api)["tariff-2021"] == ("compared", "2750.00")  # 4 x 687.50
    assert api.get("bill/fits")["incomplete_lines"] == 4


def test_potential_amounts_are_not_called_a_charge(users):
    short_day()
    bill_day(0, 0, POTENTIAL, POTENTIAL)
    cast.settle()
    cast.settle(rules="decline-2008")
    shown = page(users.viewer, rules="decline-2008")
    assert AGREES not in shown
    assert "The bill matches the potential amounts" in shown
    assert "with a gap of $0.00 from its potential amounts" in shown
    assert "charge above the threshold is $0.00, with 1 day settled" in shown


def test_a_monthly_charge_that_is_billed_in_one_sum_fits_once_the_month_is_settled(users):
    api = Api(users.viewer)
    # 500 of 1,000 MWh are undelivered. The 200 above the threshold cost 50% x $250 each.
    load([award(hasp_mw=1000)], cast.prices(), [billed(200 * 125, hour_ending=24)])
    cast.settle()
    cast.settle(rules="decline-2008")
    assert not any(row["matches_month"] for row in api.get("bill/fits")["rule_sets"])
    cast.settle(date(2026, 7, 1), date(2026, 7, 31), "decline-2008")
    assert api.get("bill/fits")["best"] == "decline-2008"
    assert "the bill's total is its charge for the month" in page(users.viewer)


def test_each_rule_set_has_its_own_marks(api, users):
    ghost = {"market_id": "GHOST", "interval_start": at("9").isoformat()}
    cast.settle(rules="tariff-2021")
    dispute(api, SECOND, ghost, reference="C-1")
    Mark.objects.filter(market_id="GHOST").update(rules="", is_hourly=None, is_incomplete=None)
    before = api.every("differences")

    assert {d["stance"] for d in api.every("differences", rules="tariff-2021")} == {"open"}
    dispute(api, SECOND, ghost, stance="accepted", rules="tariff-2021")
    assert len(api.every("differences", rules="tariff-2021", stance="accepted")) == 2
    assert api.every("differences") == api.every("differences", rules="proposal-2018") == before
    assert [(d["rules"], d["interval"], d["difference_amount"]) for d in api.every("disputes")] == [
        ("proposal-2018", None, "-12.50"),
        ("proposal-2018", 2, "25.00"),
    ]

    put_in_force(actor=users.admin, rules="tariff-2021", start_date=cast.DAY)
    assert len(api.every("differences", stance="accepted")) == 2
    assert len(api.every("disputes", reference="C-1")) == 2


def test_a_dispute_is_followed_to_its_outcome_and_outlasts_the_corrected_bill(api, users, clock):
    dispute(api, SECOND, FOURTH, SECOND)
    fourth, second = (row["id"] for row in api.every("disputes"))
    assert api.every("differences")[0]["dispute"] == second
    change(api, [second, fourth], reference="C-7", due_date="2026-07-16")
    clock.move_to(at("23:59", NEXT_DAY))
    assert "overdue" not in page(users.viewer)
    clock.move_to(at("24", NEXT_DAY))
    assert "2 disputes are overdue" in page(users.viewer, month="2026-08")

    change(api, [second], outcome="partly granted")
    entry = Entry.objects.filter(action="bill.dispute").first()
    assert (entry.actor, entry.sc) == (users.scheduler, "ACME")
    assert entry.changes() == [("outcome", "pending", "partly granted")]
    assert [row["overdue"] for row in api.every("disputes")] == [True, False]
    assert api.get("bill")["pending"] == subtotal(1, "-1375.00")

    load([billed(1380, interval=2)])
    dispute(api, SECOND, stance="accepted", note="")
    [kept] = api.every("disputes", outcome="partly granted", month="2026-07")
    names = ("reference", "note", "difference_amount", "billed_now_amount", "state")
    assert [kept[n] for n in names] == ["C-7", "Wrong price", "25.00", "1380.00", "bill corrected"]

    load([billed(PROPOSAL, interval=2)])
    change(api, [second], outcome="granted", due_date=None)
    assert "bill corrected: $1,400.00 to $1,375.00C-7granted" in page(users.viewer)
    assert api.every("disputes", month="2026-06") == []


def test_accepting_a_disputed_line_ends_the_dispute_and_keeps_it(api):
    def state():
        [row] = api.every("disputes")
        return row["outcome"], row["state"], row["reference"], row["note"]

    dispute(api, SECOND, stance="accepted", note="Too small")
    assert api.every("disputes") == []
    assert "note" in dispute(api, SECOND, note="", status=400)
    dispute(api, SECOND, reference="C-1")
    dispute(api, SECOND, stance="accepted", note="")
    assert state() == ("withdrawn", "accepted", "C-1", "Wrong price")
    dispute(api, SECOND, note="")
    assert state() == ("pending", "unchanged", "C-1", "Wrong price")
    change(api, [Mark.objects.get().pk], outcome="denied")
    dispute(api, SECOND, stance="accepted", note="")
    assert state() == ("denied", "accepted", "C-1", "Wrong price")


def test_refusals_store_nothing(api, users):
    dispute(api, SECOND, stance="accepted", reference="C-1", status=400)
    assert "due_date" in dispute(api, SECOND, due_date="2026-07-14", status=400)
    assert "rules" in dispute(api, SECOND, rules="unknown", status=400)
    assert not Mark.objects.exists()

    dispute(api, SECOND)
    pk, outsider = Mark.objects.get().pk, Api(users.outsider)
    change(api, [pk], status=400)
    change(api, [pk, pk + 1], outcome="denied", status=400)
    for sc in ("ACME", "BOLT"):
        change(outsider, [pk], sc=sc, outcome="denied", status=400)
    assert Mark.objects.get().outcome == "pending"
    assert outsider.every("disputes") == []
    assert outsider.get("bill")["verdict"] == "no bill"
    for path in ("disputes", "bill", "bill/fits"):
        outsider.get(path, 400, sc="ACME")
    for export in ("", "disputes", "fits"):
        got = browser_for(users.outsider).get("/bills/", {"sc": "ACME", "export": export})
        assert not re.search(b"ACME_|Wrong price|6600", got.getvalue())


def test_the_page_marks_lines_and_updates_disputes(api, users):
    client = browser_for(users.scheduler)

    def post(**values):
        return words(client.post("/bills/", values, follow=True))

    def exported(name):
        text = client.get("/bills/", {"export": name}).getvalue().decode()
        return list(csv.DictReader(io.StringIO(text)))

    keys = [f"2026-07-15T16:{minute}:00Z {IMPORT}" for minute in (15, 45)]
    assert "Say why" in post(ticked=keys, stance="disputed")
    assert "2 lines marked" in post(ticked=keys, stance="disputed", note="=Why", reference="C-1")
    ids = [row["id"] for row in exported("disputes")]
    assert "Tick at least one dispute" in post(update="disputes", outcome="denied")
    assert "2 disputes updated" in post(update="disputes", ticked=ids, due_date="2026-08-01")
    post(update="disputes", ticked=ids[:1], outcome="denied", remove="due_date")
    assert [
        (r["reference"], r["due_date"], r["outcome"], r["note"]) for r in exported("disputes")
    ] == [
        ("C-1", "", "denied", "'=Why"),
        ("C-1", "2026-08-01", "pending", "'=Why"),
    ]

    released = "sc market_id trade_date hour_ending interval interval_start kind billed_amount "
    released += "computed_amount difference_amount stance note"
    book = CalamineWorkbook.from_filelike(io.BytesIO(api.get("differences/evidence").content))
    assert list(exported("csv")[0]) == released.split()
    assert book.get_sheet_by_name("Disputed").to_python()[0] == released.split()
    last = book.get_sheet_by_name("References").to_python()[-1]
    assert last[-3:] == ["C-1", date(2026, 8, 1), "pending"]
    assert "Update the ticked" not in page(users.viewer)
