from portal.masterfile.queries import master_file
from tests import cast
from tests.cast import DAY, award, load, verdicts
from tests.helpers.clients import Api, browser_for, confirm
from tests.helpers.reference import AS_SHOWN, NEXT, RENAMED, names_on

EDIT = "/manage/interties/edit/?code=CRAG"


def test_an_administrator_keeps_reference_data(users):
    page = browser_for(users.admin)
    tie = {
        "code": "A/B",
        "tag_point": "crag",
        "adjacent_bas": "X Y",
        "zone": "NP15",
        "price_node": "N 1",
    }
    assert "already the tag point of CRAG" in page.post("/manage/interties/edit/", tie).text
    page.post("/manage/interties/edit/", tie | {"tag_point": "AB"})
    page.post(
        "/manage/interties/edit/?code=A/B", tie | {"tag_point": "AB", "import_limit_mw": "1,200"}
    )
    saved = Api(users.viewer).every("interties")[0]
    assert (saved["code"], saved["adjacent_bas"], saved["import_limit_mw"]) == (
        "A/B",
        ["X", "Y"],
        "1200",
    )
    assert (
        "already exists"
        in page.post("/manage/scs/edit/", {"code": "ACME", "name": "x", "pse_codes": "x"}).text
    )


def test_an_edit_on_the_page_starts_tomorrow_and_can_be_taken_back(settled_with_long_tag, users):
    admin = browser_for(users.admin)
    offered = admin.get(EDIT).context["form"]["start_date"].value()
    page = admin.post(
        EDIT, AS_SHOWN | {"tag_point": "CRAGVIEW", "start_date": offered}, follow=True
    )
    assert f"CRAG is saved from {NEXT}." in page.text
    assert names_on(DAY, NEXT) == [("CRAG", "CRAG_NODE"), ("CRAGVIEW", "CRAG_NODE")]
    history = admin.get(EDIT).text
    assert f"Until {DAY}" in history
    assert f"Changed for {NEXT} onward" in history
    assert "Tag point: CRAG to CRAGVIEW" in history

    admin.post(EDIT, {"cancel": NEXT})
    assert names_on(NEXT) == [("CRAG", "CRAG_NODE")]


def test_correcting_one_value_on_the_page_leaves_a_renaming_on_its_own_date(
    settled_with_long_tag, users
):
    load(RENAMED)
    shown = AS_SHOWN | {"tag_point": "CRAGVIEW", "price_node": "VIEW_NODE"}
    browser_for(users.admin).post(
        EDIT, shown | {"adjacent_bas": "PACW BPAT", "corrects_the_past": "on"}
    )
    assert names_on(DAY, NEXT) == [("CRAG", "CRAG_NODE"), ("CRAGVIEW", "VIEW_NODE")]
    assert master_file().ties_on(DAY)["CRAG"].adjacent_bas == ["PACW", "BPAT"]


def test_correcting_the_past_on_the_page_shows_its_effect_first(settled_with_long_tag, users):
    admin = browser_for(users.admin)
    asking = admin.post(EDIT, AS_SHOWN | {"tag_point": "CRAGVIEW", "corrects_the_past": "on"})
    # With its tag denied, all 120 MWh are short: $16,500, where it was $2,750.
    assert "2 verdicts flip. Deviation charges rise by $13,750.00." in asking.text
    assert names_on(DAY) == [("CRAG", "CRAG_NODE")]

    load([award(hasp_mw=110)], cast.prices(rtd=100))
    again = confirm(admin, asking)
    assert "Its effect has changed since you saw it" in again.text
    assert f"It reaches 1 settled day of ACME: {DAY}." in confirm(admin, again).text
    assert verdicts()["SHORT"] == "denied"
