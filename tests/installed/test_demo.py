import re
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from benchmarks.installation import sign_in
from portal import labels
from tests.installed.conftest import clocked

PASSWORD = "tieline-demo"
PAGES = {
    "scheduler@acme.example": [
        *(
            "/today/",
            "/matches/",
            "/tags/",
            "/tags/1/",
            "/tags/new/",
            "/awards/",
            "/awards/1/",
            "/charges/",
        ),
        *(
            "/charges/statements/1/",
            "/charges/lines/",
            "/charges/lines/?group=cause",
            "/charges/trends/",
            "/charges/ledgers/1/",
            "/charges/ledgers/1/0/",
            "/bills/",
            "/runs/",
        ),
        *(
            "/runs/coverage/",
            "/requests/",
            "/requests/1/",
            "/requests/new/alternate/",
            "/master-file/",
        ),
        *("/imports/", "/account/", "/notices/"),
    ],
    "rep@iso.example": ["/approvals/"],
    "dispatcher@iso.example": ["/reviews/", "/interties/", "/interties/hour/?intertie=SUMMIT"],
    "admin@iso.example": [
        "/manage/start/",
        "/manage/users/",
        "/manage/users/1/",
        "/manage/rules/",
        "/manage/feeds/",
        "/manage/channels/",
        "/manage/holidays/",
    ],
}


@pytest.fixture(scope="module")
def demo():
    """On the eve of a 25-hour day, with settings for a database that it must not open."""
    real = "postgresql://127.0.0.1:1/real"
    with clocked(
        datetime.fromisoformat("2026-10-31T22:10-07:00"), postgresql="", redis="", DATABASE_URL=real
    ) as site:
        yield site, site.serve("--demo")


def test_the_demo_is_settled_and_apart_from_the_real_installation(demo):
    site, url = demo
    assert PASSWORD in site.output(site.processes[0])
    assert not (site.folder / "home" / "tieline.sqlite3").exists()
    client = sign_in(url, "scheduler@acme.example", PASSWORD)
    paper = client.get("/api/v1/charges/?market_id=ACME_CRAG_I_F_01").json()["results"]
    assert [line["deviation_amount"] for line in paper[::4]] == [
        *["3437.50"] * 4,
        "1375.00",
        "0.00",
    ]
    causes = {row["name"] for row in client.get("/api/v1/month/").json()["by_cause"]}
    assert causes >= {"declined", "no tag", "zeroed tag", "under", "over"}


@pytest.mark.browser
@pytest.mark.parametrize("email", PAGES)
def test_the_main_pages_pass_an_accessibility_check_and_fit_a_phone(demo, visit, email):
    page, faults = visit(demo[1], email, PASSWORD), []
    for address in PAGES[email]:
        page.set_viewport_size({"width": 1280, "height": 800})
        assert page.goto(address).ok
        for violation in Axe().run(page).response["violations"]:
            faults.append((address, violation["id"], violation["nodes"][0]["html"][:100]))
        page.emulate_media(color_scheme="dark")
        contrast = {"runOnly": ["color-contrast"]}
        for violation in Axe().run(page, options=contrast).response["violations"]:
            faults.append((address, "in the dark", violation["nodes"][0]["html"][:100]))
        page.emulate_media(color_scheme="light")
        page.set_viewport_size({"width": 390, "height": 800})
        if page.evaluate("document.documentElement.scrollWidth") > 390:
            faults.append((address, "wider than a phone"))
    assert faults == []


@pytest.mark.browser
def test_on_a_phone_at_night_today_shows_each_reason_deadline_and_action(demo, visit):
    page = visit(demo[1], "scheduler@acme.example", PASSWORD)
    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    boxes = [cell.bounding_box() for cell in page.locator(".why, .deadline, .action").all()]
    assert len(boxes) >= 9
    assert all(box["x"] >= 0 and box["x"] + box["width"] <= 390 for box in boxes)
    background = page.evaluate("getComputedStyle(document.documentElement).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 64


def cents_in(page, heading):
    """The amounts in one column of the page's table."""
    column = [text.strip() for text in page.locator("thead th").all_inner_texts()].index(heading)
    texts = page.locator(f"tbody td:nth-child({column + 1})").all_inner_texts()
    return [int(re.sub(r"[$,.]", "", text)) for text in texts if text]


def in_sql(site, query):
    with closing(sqlite3.connect(next((site.folder / "home").glob("*/tieline.sqlite3")))) as sqlite:
        return sqlite.execute(query.replace("OURS", "sc = 'ACME' AND in_force")).fetchall()


@pytest.mark.browser
def test_an_analyst_gets_each_answer_in_at_most_four_actions(demo, visit):
    site, url = demo
    page = visit(url, "analyst@acme.example", PASSWORD)

    def after(*links):
        page.goto("/today/")
        for name in links:
            page.get_by_role("link", name=name, exact=True).first.click()
            page.wait_for_load_state()

    after("Charges", "Lines")
    worst = "SELECT deviation_cents FROM report_charges WHERE OURS ORDER BY 1 DESC LIMIT 5"
    assert cents_in(page, "Charge")[:5] == [cents for (cents,) in in_sql(site, worst)]

    after("Charges", "CRAG", "Last two months")
    expect(page.get_by_label("From", exact=True)).to_have_value("2026-09-01")
    [(count,)] = in_sql(
        site,
        "SELECT count(*) FROM report_charges WHERE OURS AND intertie = 'CRAG' "
        "AND (cause <> '' OR status = 'incomplete')",
    )
    expect(page.get_by_text(f"on {count:,} deviating lines")).to_be_visible()

    after("Charges", "Lines", "This quarter", "Cause")
    [(cause, cents)] = in_sql(
        site,
        "SELECT cause, sum(deviation_cents) FROM report_charges WHERE OURS "
        "GROUP BY cause ORDER BY 2 DESC LIMIT 1",
    )
    expect(page.locator("tbody td").first).to_have_text(labels.VALUES["cause"][cause])
    assert cents_in(page, "Charge")[0] == cents
