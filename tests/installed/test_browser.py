"""The portal as its users meet it, with a real worker behind it."""

import pytest
from playwright.sync_api import expect

from tests import cast
from tests.cast import DYNAMIC, IMPORT, award
from tests.installed.conftest import REDIS, clocked, load

pytestmark = pytest.mark.browser
YESTERDAY = cast.date(2026, 7, 14)


@pytest.fixture(scope="module")
def portal():
    with clocked() as site:
        load(site, **cast.REFERENCE)
        load(site, prices=cast.prices() + cast.prices(day=YESTERDAY), awards=[award(hasp_mw=100)])
        roles = {"scheduler": ["ACME"], "client_rep": ["ACME"], "dispatcher": [], "admin": []}
        passwords = {
            role: site.add_user(f"{role}@example.com", role, *scs)[0] for role, scs in roles.items()
        }
        if REDIS:
            site.worker()
        yield site, site.serve(*["--no-worker"] * bool(REDIS)), passwords


@pytest.fixture
def as_a(portal, visit):
    _, url, passwords = portal
    return lambda role: visit(url, f"{role}@example.com", passwords[role])


def click(page, name, role="link"):
    page.get_by_role(role, name=name, exact=True).first.click()


def run(page, day):
    click(page, "Runs")
    page.get_by_label("From").fill(str(day))
    click(page, "Start a run", "button")
    expect(page.locator("#run [role=status]")).to_contain_text("finished")
    page.get_by_role("row", name="ACME").get_by_role("link", name="Version").click()


def test_a_file_is_imported_and_a_run_explains_its_charge(as_a):
    page = as_a("admin")
    click(page, "Imports")
    content = cast.as_file([award(trade_date=YESTERDAY, hour_ending=4, hasp_mw=100)])
    page.get_by_label("Files", exact=True).set_input_files(
        {"name": "awards.csv", "mimeType": "text/csv", "buffer": content}
    )
    click(page, "Check the files", "button")
    expect(page.get_by_role("row", name="Awards")).to_contain_text("4")
    click(page, "Load it", "button")
    expect(page.get_by_text("Loaded.")).to_be_visible()

    run(page, YESTERDAY)
    expect(page.locator("#total")).to_have_text("$13,750.00")
    click(page, IMPORT)
    click(page, "HE4 interval 2")
    expect(page.locator(".sentence")).to_have_text(
        "Awarded 100 MW, tagged 0 MW: 25 MWh short x 50% x $275.00 = $3,437.50"
    )
    expect(page.get_by_role("link", name="$275.00")).to_have_count(3)


def test_a_stray_space_is_caught_and_mended_before_it_costs_anything(as_a):
    page = as_a("scheduler")
    expect(page.locator("#at-risk")).to_have_text("$13,750.00")
    click(page, "Tag this award")
    expect(page.locator("#verdict")).to_contain_text("Every rule passes")
    page.get_by_label("segment 2 caiso_product").fill("ENGY ")
    expect(page.locator("#verdict")).to_contain_text(
        "CAISO_PRODUCT is 'ENGY ' with a trailing space"
    )
    click(page, "Submit", "button")
    expect(page.get_by_text("It does not count")).to_be_visible()

    click(page, "Today")
    expect(page.get_by_role("row", name=IMPORT)).to_contain_text("zeroed")
    click(page, "Fix the tag")
    expect(page.get_by_label("segment 2 caiso_product")).to_be_focused()
    expect(page.get_by_text("ENGY␣")).to_be_visible()
    page.keyboard.press("End")
    page.keyboard.press("Backspace")
    expect(page.locator("#verdict")).to_contain_text("Every rule passes")
    click(page, "Submit", "button")
    click(page, "Today")
    expect(page.locator("#at-risk")).to_have_text("$0.00")

    admin = as_a("admin")
    run(admin, cast.DAY)
    expect(admin.locator("#total")).to_have_text("$0.00")


@pytest.mark.parametrize(
    ("kind", "name", "typed", "chosen"),
    [
        ("Resource ID", "ACME_NEW", {"Resource ID": "ACME_NEW"}, {"Intertie": "MEAD"}),
        ("CRN", "TOR_9", {"CRN": "TOR_9", "Limit, MW": "40"}, {"Intertie": "MEAD"}),
        ("CISOSYS point", "CISOSYS.SP15", {}, {"Point": "CISOSYS.SP15"}),
        (
            "Alternate intertie",
            DYNAMIC,
            {"Reason": "Outage"},
            {"Resource": DYNAMIC, "Alternate intertie": "MEAD"},
        ),
    ],
)
def test_each_kind_of_request_is_approved(as_a, kind, name, typed, chosen):
    page = as_a("scheduler")
    click(page, "Requests")
    click(page, kind)
    for label, value in typed.items():
        page.get_by_label(label, exact=True).fill(value)
    for label, value in chosen.items():
        page.get_by_label(label, exact=True).select_option(value)
    if kind == "Alternate intertie":
        page.get_by_label("First trade date").fill("2026-07-29")  # The 10th business day.
        expect(page.locator("#notice")).to_contain_text("A move on 2026-07-29 is too soon")
        click(page, "Submit", "button")
        expect(page.locator(".errorlist")).to_contain_text("the earliest trade date is 2026-07-30")
    page.get_by_label("First trade date").fill("2026-07-30")
    click(page, "Submit", "button")

    rep = as_a("client_rep")
    rep.get_by_label("Tick all").check()
    click(rep, "Approve the ticked requests", "button")
    expect(rep.get_by_text("Approved 1 request.")).to_be_visible()

    click(page, "Master File")
    page.get_by_label("Kind").select_option(label=kind)
    click(page, "Show", "button")
    expect(page.get_by_role("row", name=name)).to_contain_text("2026-07-30")


def test_a_dispatcher_approves_a_late_tag_and_relieves_the_intertie(portal, as_a):
    late = cast.tag(
        cast.BOLT_IMPORT,
        profile=[cast.block(200, "6", "7")],
        submitted_at=cast.at("5:50").isoformat(),
    )
    load(portal[0], late=[late], its_award=[award(cast.BOLT_IMPORT, 7, hasp_mw=200)])
    page = as_a("dispatcher")
    click(page, "Review")
    click(page, "Approve", "button")
    click(page, "Interties")
    page.get_by_role("link", name="over").click()
    expect(page.get_by_role("row", name="curtailment")).to_contain_text("150")
    click(page, "Apply the plan", "button")
    expect(page.get_by_text("within its limits")).to_be_visible()


def test_a_dispatchers_open_pages_show_new_data_by_themselves(portal, as_a):
    overview, hour = as_a("dispatcher"), as_a("dispatcher")
    overview.goto("/interties/?date=2026-07-20")
    hour.goto("/interties/hour/?intertie=CRAG&date=2026-07-20&hour=10")
    for page in (overview, hour):
        expect(page.get_by_text("No awards are loaded")).to_be_visible()

    load(portal[0], next_week=[award(trade_date=cast.date(2026, 7, 20), hasp_mw=137)])
    for page in (overview, hour):
        expect(page.get_by_role("cell", name="137").first).to_be_visible()


def test_the_api_reference_needs_no_other_site(as_a):
    page = as_a("admin")
    page.goto("/api/docs/")
    expect(page.get_by_role("heading", name="charges")).to_be_visible()


def paste(page, label, text):
    page.get_by_label(label, exact=True).evaluate(
        """(box, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            box.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
        }""",
        text,
    )


def profile(page, kind="energy"):
    boxes = page.locator(f"#profile [name^={kind}]").all()
    return {hour: box.input_value() for hour, box in enumerate(boxes, 1) if box.input_value()}


def test_hours_are_filled_pasted_and_reached_by_keys(as_a):
    page = as_a("scheduler")
    page.goto("/tags/new/")
    page.keyboard.press("Alt+h")
    page.keyboard.type("7-8, 12\n50\n")
    page.keyboard.press("Alt+h")
    page.keyboard.type("17\n70\n80")
    assert profile(page) == {7: "50", 8: "50", 12: "50", 17: "70", 18: "80"}

    paste(page, "HE7 energy", "1\t\t3\r\n10\t\t30\r\n")
    paste(page, "HE22 energy", "4\r\n5\r\n6\r\n")
    paste(page, "HE24 energy", "7\t8")
    expect(page.locator("#fill")).to_contain_text("Nothing was pasted")
    assert profile(page) == {
        7: "1",
        9: "3",
        12: "50",
        17: "70",
        18: "80",
        22: "4",
        23: "5",
        24: "6",
    }
    assert profile(page, "transmission") == {7: "10", 9: "30"}


def test_a_draft_outlives_a_reload_and_a_new_sign_in_until_it_is_submitted(portal, as_a):
    load(portal[0], evening=[award("ACME_MEAD_I", 20, hasp_mw=75)])
    page, address = as_a("scheduler"), "/tags/new/?market_id=ACME_MEAD_I"
    page.goto(address)
    box = page.get_by_label("HE20 energy")
    page.get_by_label("HE20 transmission").fill("")
    box.fill("750")
    expect(page.locator("#verdict")).to_contain_text("does not match the award in 1 hour")
    expect(page.locator("[data-hour='20'] small")).to_have_text("of 75")
    page.reload()
    expect(box).to_have_value("750")

    page.context.clear_cookies(name="sessionid")
    box.fill("75")
    page.get_by_label("Email").fill("scheduler@example.com")
    page.get_by_label("Password").fill(portal[2]["scheduler"])
    click(page, "Sign in", "button")
    expect(page.locator("#restored")).to_be_visible()
    expect(page.locator("#verdict")).to_contain_text("Every rule passes")

    click(page, "Submit", "button")
    expect(page.get_by_text("It counts.")).to_be_visible()
    page.wait_for_load_state()
    assert page.evaluate("localStorage.length") == 0
