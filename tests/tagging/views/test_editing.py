import pytest

from tagging.models import Tag
from tests import cast
from tests.cast import EXPORT, IMPORT, at, award, block, edited, export, load, tag
from tests.helpers.clients import browser_for


@pytest.fixture
def page(users):
    load(cast.prices(rtd=100))
    return browser_for(users.scheduler)


def test_the_form_does_not_pass_750_mw_against_an_award_of_75(page):
    load([award(hasp_mw=75)])
    form = page.get("/tags/new/", {"market_id": IMPORT}).context["form"]
    typed = {name: form[name].value() or "" for name in form.fields}
    assert "Every rule passes" in page.post("/tags/new/", typed).text
    shown = page.post("/tags/new/", typed | {"energy10": "750", "transmission10": ""}).text
    assert ("Every rule passes" in shown, "$33,750.00" in shown) == (False, True)


@pytest.mark.parametrize(
    ("awarded", "filled_in"),
    [
        ({10: 120, 11: 120, 12: 90}, ("9", "11", "120", "120")),
        ({10: 100, 11: 70, 12: 100}, ("10", "11", "70", None)),
    ],
)
def test_adjust_is_filled_in_with_the_fix(page, awarded, filled_in):
    load([award(hour_ending=hour, hasp_mw=mw + 10) for hour, mw in awarded.items()])
    load([tag(profile=[block(100, "9", "12")]), tag(tag_id="B", profile=[block(10, "9", "12")])])
    address = f"/tags/{Tag.objects.get(tag_id=f'TAG_{IMPORT}').pk}/adjust/"
    form = page.get(address).context["form"]
    start, stop, *megawatts = filled_in
    values = {
        name: form[name].value() for name in ("start", "stop", "energy_mw", "transmission_mw")
    }
    assert list(values.values()) == [at(start).isoformat(), at(stop).isoformat(), *megawatts]
    page.post(address, {name: value or "" for name, value in values.items()})
    assert cast.delivered()[11] == awarded[11] + 10


@pytest.mark.parametrize(
    ("faulty", "marked"),
    [
        (tag(tokens={"CAISO_PRODUCT": "ENGY "}), {"seg2_caiso_product": "ENGY␣"}),
        (tag(tokens={"CAISO_CONTRACT": "\N{ZERO WIDTH SPACE}NONE"}), {"seg2_caiso_contract": "␣NONE"}),
        (tag(f"{IMPORT}\N{NO-BREAK SPACE}", tag_id="A"), dict.fromkeys(["seg2_oasis", "seg2_caiso_res_id"], f"{IMPORT}␣")),
        (edited(tag(), market_path__1__pse="ACME01 "), {"market2_pse": "ACME01␣"}),
        (tag(tokens={"CAISO_CONTRACT": None}), {"seg2_caiso_contract": ""}),
        (tag(tokens={"CAISO_RES_ID": "ACME_NOBODY"}), {"seg2_caiso_res_id": ""}),
        (tag(ba="BPAT"), {"seg1_se": ""}),
        (edited(tag(), sink__pse="CISO"), {"sink_pse": ""}),
        (edited(tag(EXPORT), market_path__0__product="G-F"), {"market1_product": ""}),
    ],
)  # fmt: skip
def test_fix_the_tag_marks_the_faulty_cell(page, faulty, marked):
    load([faulty])
    form = page.get(f"/tags/{Tag.objects.get().pk}/correct/").context["form"]
    assert {f.name: f.help_text for f in form if 'aria-invalid="true"' in str(f)} == marked


def test_the_form_keeps_what_was_typed_and_stores_only_on_submit(users):
    page = browser_for(users.scheduler)
    load([award(hasp_mw=100)])
    form = page.get("/tags/new/", {"market_id": IMPORT}).context["form"]
    typed = {name: form[name].value() or "" for name in form.fields}
    assert (
        "Give one value for the hour, or four"
        in page.post("/tags/new/", typed | {"energy10": "1 2", "submit": ""}).text
    )
    assert "has no HE25" in page.post("/tags/new/", typed | {"energy25": "1", "submit": ""}).text
    page.post("/tags/new/", typed)
    assert not Tag.objects.exists()
    page.post(
        "/tags/new/", typed | {"energy10": "100 100 - 80", "transmission10": "", "submit": ""}
    )
    assert [row["tagged_mw"] for row in export("matches")] == ["100", "100", "0", "80"]
