import io
import re

from python_calamine import CalamineWorkbook

from portal.audit.models import Entry
from settlements.models import Mark
from settlements.operations.rules import put_in_force
from tests import cast
from tests.cast import IMPORT, at, load
from tests.helpers.bills import NEXT_DAY, PROPOSAL, SECOND, billed, dispute, page, subtotal
from tests.helpers.clients import Api, browser_for

FOURTH = {"market_id": IMPORT, "interval_start": at("9:45").isoformat()}


def test_a_dispute_has_a_note_and_evidence_and_lapses_with_a_new_bill(billed_api):
    mark = {"sc": "ACME", "lines": [SECOND], "stance": "disputed"}
    assert "note" in billed_api.post("differences/mark", mark, 400)
    billed_api.post("differences/mark", mark | {"note": "=Wrong price"}, 204)

    book = CalamineWorkbook.from_filelike(
        io.BytesIO(billed_api.get("differences/evidence").content)
    )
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
    assert billed_api.every("differences")[0]["stance"] == "open"


def change(billed_api, ids, status=204, **details):
    return billed_api.post("disputes/change", {"sc": "ACME", "ids": ids} | details, status)


def test_each_rule_set_has_its_own_marks(billed_api, users):
    ghost = {"market_id": "GHOST", "interval_start": at("9").isoformat()}
    cast.settle(rules="tariff-2021")
    dispute(billed_api, SECOND, ghost, reference="C-1")
    Mark.objects.filter(market_id="GHOST").update(rules="", is_hourly=None, is_incomplete=None)
    before = billed_api.every("differences")

    assert {d["stance"] for d in billed_api.every("differences", rules="tariff-2021")} == {"open"}
    dispute(billed_api, SECOND, ghost, stance="accepted", rules="tariff-2021")
    assert len(billed_api.every("differences", rules="tariff-2021", stance="accepted")) == 2
    assert (
        billed_api.every("differences")
        == billed_api.every("differences", rules="proposal-2018")
        == before
    )
    assert [
        (d["rules"], d["interval"], d["difference_amount"]) for d in billed_api.every("disputes")
    ] == [
        ("proposal-2018", None, "-12.50"),
        ("proposal-2018", 2, "25.00"),
    ]

    put_in_force(actor=users.admin, rules="tariff-2021", start_date=cast.DAY)
    assert len(billed_api.every("differences", stance="accepted")) == 2
    assert len(billed_api.every("disputes", reference="C-1")) == 2


def test_a_dispute_is_followed_to_its_outcome_and_outlasts_the_corrected_bill(
    billed_api, users, clock
):
    dispute(billed_api, SECOND, FOURTH, SECOND)
    fourth, second = (row["id"] for row in billed_api.every("disputes"))
    assert billed_api.every("differences")[0]["dispute"] == second
    change(billed_api, [second, fourth], reference="C-7", due_date="2026-07-16")
    clock.move_to(at("23:59", NEXT_DAY))
    assert "overdue" not in page(users.viewer)
    clock.move_to(at("24", NEXT_DAY))
    assert "2 disputes are overdue" in page(users.viewer, month="2026-08")

    change(billed_api, [second], outcome="partly granted")
    entry = Entry.objects.filter(action="bill.dispute").first()
    assert (entry.actor, entry.sc) == (users.scheduler, "ACME")
    assert entry.changes() == [("outcome", "pending", "partly granted")]
    assert [row["overdue"] for row in billed_api.every("disputes")] == [True, False]
    assert billed_api.get("bill")["pending"] == subtotal(1, "-1375.00")

    load([billed(1380, interval=2)])
    dispute(billed_api, SECOND, stance="accepted", note="")
    [kept] = billed_api.every("disputes", outcome="partly granted", month="2026-07")
    names = ("reference", "note", "difference_amount", "billed_now_amount", "state")
    assert [kept[n] for n in names] == ["C-7", "Wrong price", "25.00", "1380.00", "bill corrected"]

    load([billed(PROPOSAL, interval=2)])
    change(billed_api, [second], outcome="granted", due_date=None)
    assert "bill corrected: $1,400.00 to $1,375.00C-7granted" in page(users.viewer)
    assert billed_api.every("disputes", month="2026-06") == []


def test_accepting_a_disputed_line_ends_the_dispute_and_keeps_it(billed_api):
    def state():
        [row] = billed_api.every("disputes")
        return row["outcome"], row["state"], row["reference"], row["note"]

    dispute(billed_api, SECOND, stance="accepted", note="Too small")
    assert billed_api.every("disputes") == []
    assert "note" in dispute(billed_api, SECOND, note="", status=400)
    dispute(billed_api, SECOND, reference="C-1")
    dispute(billed_api, SECOND, stance="accepted", note="")
    assert state() == ("withdrawn", "accepted", "C-1", "Wrong price")
    dispute(billed_api, SECOND, note="")
    assert state() == ("pending", "unchanged", "C-1", "Wrong price")
    change(billed_api, [Mark.objects.get().pk], outcome="denied")
    dispute(billed_api, SECOND, stance="accepted", note="")
    assert state() == ("denied", "accepted", "C-1", "Wrong price")


def test_refusals_store_nothing(billed_api, users):
    dispute(billed_api, SECOND, stance="accepted", reference="C-1", status=400)
    assert "due_date" in dispute(billed_api, SECOND, due_date="2026-07-14", status=400)
    assert "rules" in dispute(billed_api, SECOND, rules="unknown", status=400)
    assert not Mark.objects.exists()

    dispute(billed_api, SECOND)
    pk, outsider = Mark.objects.get().pk, Api(users.outsider)
    change(billed_api, [pk], status=400)
    change(billed_api, [pk, pk + 1], outcome="denied", status=400)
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
