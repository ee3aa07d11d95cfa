"""The search box, its page and its endpoint."""

import csv
import io
import re
from datetime import date
from html import unescape

import pytest

from portal.masterfile.kinds import RESOURCE
from portal.registrations.operations import submit
from portal.registrations.parsing import proposal_from
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, IMPORT, TRANSACTION, award, load, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.replay import replayed

LONG_AGO = date(2023, 2, 1)


def ask_for(user, resource_id, **more):
    record = {"sc": resource_id[:4], "resource_id": resource_id, "intertie": "MEAD"}
    record |= {"direction": "import", "kind": "static", "start_date": "2027-01-01"}
    return submit(proposal_from(RESOURCE, "add", record), actor=user, now=cast.at("7"), **more)


@replayed
def load_awards_and_tags():
    load(
        [
            award(hasp_mw=100),
            award(BOLT_IMPORT, hasp_mw=100),
            award(TRANSACTION, hasp_mw=10, trade_date=LONG_AGO),
            award(TRANSACTION, hasp_mw=10, trade_date=date(2023, 3, 1)),
        ],
        [tag(), tag(BOLT_IMPORT), tag(TRANSACTION, day=LONG_AGO, tag_id="OLD_0000007")],
    )


@pytest.fixture
def new_id(users):
    """ACME's request for an ID, in a market where ACME and BOLT have awards and tags."""
    load_awards_and_tags()
    return ask_for(users.scheduler, "ACME_NEW", reason="For the wind farm", ticket="CIDI-4471")


def groups(user, text):
    return {group["kind"]: group for group in Api(user).get("search", q=text)["groups"]}


def found(user, text):
    """The names that were found, by kind."""
    by_kind = groups(user, text).items()
    return {kind: [hit["name"] for hit in g["hits"]] for kind, g in by_kind if g["hits"]}


def only(user, text, kind):
    [hit] = groups(user, text)[kind]["hits"]
    return hit


def page(user, text, **more):
    response = browser_for(user).get("/search/", {"q": text, **more})
    assert response.status_code == 200
    return response.getvalue().decode()


def test_each_kind_is_found_by_a_part_in_any_case(users, new_id):
    assert found(users.viewer, "  crag_i_f ") == {
        "market_ids": [IMPORT],
        "tags": [f"TAG_{IMPORT}"],
    }
    assert found(users.viewer, "tc1") == {"crns": ["ETC1"]}
    assert found(users.viewer, "me_ne") == {"requests": [f"Request {new_id.pk}"]}


@pytest.mark.parametrize(
    "typed", ["{}", "#{}", "request {}", "wind FARM", "cidi-4471", "mead", "resource id"]
)
def test_a_request_is_found_by_its_number_or_subject(users, new_id, typed):
    hit = only(users.rep, typed.format(new_id.pk), "requests")
    assert hit["url"] == f"/requests/{new_id.pk}/"
    assert hit["about"] == "Resource ID ACME_NEW: submitted"


def test_a_requests_number_comes_before_newer_names_that_hold_it(users, new_id):
    newer = ask_for(users.scheduler, f"ACME_{new_id.pk}")
    assert found(users.viewer, str(new_id.pk))["requests"] == [str(new_id), str(newer)]


def test_an_old_transaction_id_opens_its_last_award_and_links_to_its_charges(users, new_id):
    hit = only(users.viewer, TRANSACTION, "market_ids")
    assert (hit["first_date"], hit["last_date"]) == ("2023-02-01", "2023-03-01")
    assert browser_for(users.viewer).get(hit["url"]).context["row"].trade_date == date(2023, 3, 1)
    links = {link["title"]: link["url"] for link in hit["links"]}
    assert links["Charge lines"] == (
        f"/charges/lines/?market_id={TRANSACTION}&from=2023-02-01&to=2023-03-01"
    )
    assert "OLD_0000007" in browser_for(users.viewer).get(links["Tags"]).text


def test_an_old_tag_opens_on_its_own_date(users, new_id):
    hit = only(users.viewer, "0000007", "tags")
    assert browser_for(users.viewer).get(hit["url"]).context["day"] == LONG_AGO


def test_a_corrected_tag_is_found_once_as_it_now_stands(users, new_id):
    load([tag(state="WITHDRAWN")])
    assert only(users.viewer, f"TAG_{IMPORT}", "tags")["about"] == f"Withdrawn, {IMPORT}"


def test_a_resource_with_no_awards_has_its_registered_dates(users, new_id):
    hit = only(users.viewer, EXPORT, "market_ids")
    assert (hit["first_date"], hit["last_date"]) == ("2026-01-01", None)
    assert hit["about"] == "No awards. Registered at CRAG export"
    assert hit["links"][-1]["url"].endswith("from=2026-01-01&to=2026-07-15")
    assert f">{EXPORT}</td>" in browser_for(users.viewer).get(hit["url"]).text


def test_a_crn_that_has_ended_is_one_result_for_all_its_periods(users):
    load(
        "crn,sc,type,intertie,direction,limit_mw,start_date,end_date\n"
        "TOR9,ACME,TOR,CRAG,import,10,2020-01-01,2020-12-31\n"
        "TOR9,ACME,TOR,MEAD,export,20,2021-01-01,2021-12-31\n"
    )
    hit = only(users.viewer, "tor9", "crns")
    assert (hit["first_date"], hit["last_date"]) == ("2020-01-01", "2021-12-31")
    assert browser_for(users.viewer).get(hit["url"]).text.count(">TOR9</td>") == 2


def test_a_dispatcher_finds_no_registrations_and_no_charges(users, new_id):
    assert set(groups(users.dispatcher, "c")) == {"market_ids", "tags"}
    assert found(users.dispatcher, "c")["market_ids"] == [TRANSACTION, IMPORT, BOLT_IMPORT]
    hit = only(users.dispatcher, IMPORT, "market_ids")
    assert (hit["about"], [link["title"] for link in hit["links"]]) == ("Has awards", ["Tags"])


@pytest.mark.parametrize("who", ["outsider", "other_rep"])
def test_another_scs_records_are_not_found(users, new_id, who):
    for text in ("acme", IMPORT, TRANSACTION, "OLD_", "ETC1", f"#{new_id.pk}", "wind"):
        assert found(users.admin, text)
        assert found(getattr(users, who), text) == {}


def test_an_id_that_two_scs_use_shows_each_only_its_own_dates(users, new_id):
    load([award(TRANSACTION, sc="BOLT", hasp_mw=5)])
    assert only(users.viewer, TRANSACTION, "market_ids")["last_date"] == "2023-03-01"
    assert only(users.outsider, TRANSACTION, "market_ids")["first_date"] == "2026-07-15"
    hits = groups(users.admin, TRANSACTION)["market_ids"]["hits"]
    assert [hit["sc"] for hit in hits] == ["ACME", "BOLT"]


@pytest.mark.parametrize(("others", "has_more"), [(19, False), (20, True), (30, True)])
def test_an_exact_match_leads_however_many_others_there_are(users, others, has_more):
    """The exact match is the last of the market IDs, and of the tags, in the order of reading."""
    load(
        [
            award(name, sc="ACME", hasp_mw=1)
            for name in ["Z-Mix", *(f"A{n}Z-MIX" for n in range(others))]
        ],
        [tag(tag_id=name) for name in ["Z-Mix", *(f"Z-MIX{n}" for n in range(others))]],
    )
    for kind in ("market_ids", "tags"):
        group = groups(users.viewer, "z-mIX")[kind]
        assert (group["hits"][0]["name"], len(group["hits"])) == ("Z-Mix", 20)
        assert group["has_more"] == has_more
    assert page(users.viewer, "z-mix").count("More match than these 20") == 2 * has_more


def test_the_kind_with_an_exact_match_leads(users):
    load([tag(tag_id="ON_ETC1")])
    assert list(found(users.viewer, "etc1")) == ["crns", "tags"]


def test_an_empty_result_says_what_was_searched_and_not_that_nothing_is_loaded(users, new_id):
    shown = page(users.viewer, "nowhere")
    assert "No market ID, tag, CRN or request that you may see matches" in shown
    assert "loaded" not in shown
    assert "No market ID or tag that you may see matches" in page(users.dispatcher, "nowhere")


@pytest.mark.parametrize("blank", ["", "   ", "\0"])
def test_a_blank_search_asks_for_a_name(users, new_id, blank):
    assert found(users.admin, blank) == {}
    assert "Type all or part" in page(users.admin, blank)


@pytest.mark.parametrize(
    "junk",
    [
        "%",
        "ET_1",
        "A%E",
        "\\",
        "'",
        '"',
        "x\0y",
        "#",
        "²",
        "9" * 18,
        "9" * 30,
        "<script>",
        "é" * 60_000,
    ],
    ids=lambda junk: ascii(junk[:20]),
)
def test_junk_is_plain_text_that_matches_nothing(users, new_id, junk):
    assert found(users.admin, junk) == {}
    assert "<script>" not in page(users.admin, junk)


@pytest.mark.parametrize("who", ["viewer", "scheduler", "rep", "dispatcher", "admin", "outsider"])
def test_the_page_shows_what_the_api_gives_and_its_links_open(users, new_id, who):
    user = getattr(users, who)
    expected = [
        link
        for group in groups(user, "c").values()
        for hit in group["hits"]
        for link in [(hit["url"], hit["name"]), *((to["url"], to["title"]) for to in hit["links"])]
    ]
    bodies = "".join(re.findall(r"<tbody>.*?</tbody>", page(user, "c"), re.DOTALL))
    assert re.findall(r'<a href="(.*?)">(.*?)</a>', unescape(bodies)) == expected != []
    client = browser_for(user)
    for url, _ in expected:
        assert client.get(url).status_code == 200


def test_each_table_exports_its_own_rows(users, new_id):
    rows = csv.DictReader(io.StringIO(page(users.viewer, "c", export="crns").lstrip("\ufeff")))
    assert [(row["name"], row["first_date"]) for row in rows] == [("ETC1", "2026-01-01")]


def test_the_box_is_on_pages_only_once_signed_in(users, client):
    assert 'action="/search/"' in browser_for(users.dispatcher).get("/tags/").text
    assert 'action="/search/"' not in client.get("/accounts/login/").text
