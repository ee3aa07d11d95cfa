"""Every page, read for code names and for abbreviations that it does not explain."""

import re
from datetime import UTC
from html.parser import HTMLParser
from typing import get_args

import pytest
from django.db import transaction

from portal import labels
from portal.accounts.roles import Role
from portal.audit import wording
from portal.audit.models import Entry
from portal.masterfile.records import POINT_USES, Direction, ResourceKind
from settlements.formulas.catalog import FORMULAS
from settlements.queries.lines import CAUSES
from tagging.models import Tag
from tagging.rules.awards import BidOption
from tagging.rules.book import VERDICTS
from tagging.rules.etag import TagType
from tagging.rules.standing import ENDING_STATES
from tests import cast
from tests.cast import award, load, tag
from tests.helpers.clients import browser_for

# Words with an underscore or a dot in them, a field's name in the wrong case, and Python's own.
CODE_NAME = re.compile(
    r"(?<![\w@./-])[a-z]+(?:[_.][a-z]+)+(?![\w@/-]|\.\w)|PSEUDO_TIE"
    r"|(?<![\w-])(?:[Mm]wh?|[Ss]cs?|[Cc]rn|[Pp]se|[Pp]o[rd]|Id|Q|True|False)(?![\w-])"
    r"|: None\b|\['|\{'"
)
FILE_NAME = re.compile(r".*\.(?:csv|json|xlsx|xml|zip|gz)")
ABBREVIATION = re.compile(r"(?<![\w.-])(?:T-\d\d|G-FP?|HE(?=\d)|MWh|[A-Z]{2,}(?=s?(?![\w-])))")
EVERYDAY = {"ID", "URL", "XML", "JSON", "US", "NONE"}
# The cast's companies and places, and the tag types as the rules name them.
NAMES = {
    *(
        "ACME",
        "BOLT",
        "CRUX",
        "CRAG",
        "MEAD",
        "MALIN",
        "PACW",
        "WALC",
        "BPAT",
        "NEVP",
        "GEN",
        "LOAD",
    ),
    *("MONA", "PPW"),
    *get_args(TagType),
}
# These pages are about a file's own columns.
ABOUT_COLUMNS = re.compile(r"/imports/(?:templates/|\d+/)")


class Page(HTMLParser):
    """A page's visible text, apart from its list of terms, and the terms in that list."""

    def __init__(self, html):
        super().__init__()
        self.text = ""
        content, _, listed = html.partition('<details class="terms">')
        self.terms = set(re.findall(r"<dt>(.*?)</dt>", listed))
        self.options = re.findall(r"<option[^>]*>([^<]*)", content)
        self.feed(re.sub(r"(?s)<(head|script)\b.*?</\1>", "", content))

    def handle_starttag(self, tag, attrs):
        self.text += "" if tag == "abbr" else " "

    def handle_data(self, data):
        self.text += data


def faults_of(html, address):
    page = Page(html)
    shown = set(ABBREVIATION.findall(page.text)) - EVERYDAY - NAMES
    yield from (f"{short} is not explained" for short in shown - page.terms)
    yield from (f"{short} is listed but not shown" for short in page.terms - shown)
    if not ABOUT_COLUMNS.match(address):
        names = {name for name in CODE_NAME.findall(page.text) if not FILE_NAME.fullmatch(name)}
        yield from (f"{name} is a code name" for name in names)
        lower = (option for option in page.options if re.fullmatch(r"[a-z -]+", option))
        yield from (f"{option} is a raw choice" for option in lower)


def test_no_page_shows_a_code_name_or_an_unexplained_abbreviation(pages, users):
    load(
        [award(f"ACME-{number}", bid_option=one, hasp_mw=1) for number, one in enumerate(BidOption)]
    )
    load(
        "resource_id,sc,intertie,direction,kind,start_date\n"
        "ACME_TIED,ACME,CRAG,import,pseudo_tie,2027-01-01\n",
        actor=users.scheduler,
    )
    scheduler = browser_for(users.scheduler)
    more = [f"/requests/new/{kind}/" for kind in ("resource", "crn", "cisosys")]
    more += ["/charges/lines/?group=cause", "/search/?q=ACME"]
    every = pages | dict.fromkeys(more, scheduler)
    every |= {f"/manage/rules/{name}/": browser_for(users.admin) for name in FORMULAS}
    faults = set()
    for address, client in every.items():
        responses = [client.get(address, follow=True)]
        if not responses[0].streaming and 'method="post"' in responses[0].text:
            with transaction.atomic():  # An empty form shows its errors.
                responses.append(client.post(address, {"nothing": ""}))
                transaction.set_rollback(True)
        for response in responses:
            if response.status_code == 200 and "html" in response["Content-Type"]:
                faults.update((address, fault) for fault in faults_of(response.text, address))
    assert not faults, "\n".join(map(": ".join, sorted(faults)))


def test_that_reading_would_notice_a_fault():
    html = "<td>economic_block</td><th>Limit mw</th><p>RUC</p><option>import</option>"
    assert set(faults_of(html, "/")) == {
        "economic_block is a code name",
        "mw is a code name",
        "RUC is not explained",
        "import is a raw choice",
    }


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("bid_option", BidOption),
        ("cause", CAUSES),
        ("direction", Direction),
        ("kind", ResourceKind),
        ("role", Role),
        ("type", get_args(TagType)),
        ("use", POINT_USES),
        ("verdict", [*VERDICTS, *ENDING_STATES]),
    ],
)
def test_every_fixed_value_has_its_words(field, values):
    assert set(values) <= set(labels.VALUES[field])


def test_exports_and_form_posts_keep_the_code_names(users):
    load([award(bid_option="economic_block", hasp_mw=1)])
    client = browser_for(users.admin)
    assert "Economic hourly block" in client.get("/awards/").text
    assert b",economic_block," in client.get("/awards/?export=csv").getvalue()
    exported = client.get("/manage/audit/?export=csv").getvalue()
    assert b",user.add," in exported
    assert b"role: client_rep" in exported
    form = browser_for(users.scheduler).get("/requests/new/resource/").text
    assert '<option value="pseudo_tie">Pseudo-tie</option>' in form


def test_an_id_that_is_spelled_like_a_code_name_stays_as_it_is(users):
    load([tag(tag_id="economic_block")])
    assert ">economic_block</a>" in browser_for(users.admin).get("/tags/").text


def test_the_audit_log_is_searched_by_its_words_and_by_its_code_names(users):
    client = browser_for(users.admin)
    for text in ("user added", "user.add"):
        page = client.get("/manage/audit/", {"q": text})
        assert {entry.action for entry in page.context["table"].shown} == {"user.add"}
        assert "Role: Client representative" in page.text


def test_an_entry_of_the_audit_log_reads_as_words():
    before = {"limit_mw": "250.000000000", "is_active": True, "segments": None}
    after = {"limit_mw": "0.500000000", "is_active": False, "segments": [{"por": "limit_mw"}]}
    assert wording.changes(Entry(before=before, after=after)) == (
        "May sign in: yes to no; Limit MW: 250 to 0.5; Segments: none to (POR: limit_mw)"
    )


def test_an_action_that_has_no_words_yet_is_still_no_code_name():
    assert wording.action("sc.hand-over") == "SC hand over"


def test_the_tag_form_names_a_faulty_cell_as_its_heading_does(users):
    client = browser_for(users.scheduler)
    typed = {"sc": "ACME", "tag_id": "T1", "type": "NORMAL", "trade_date": cast.DAY, "energy10": 5}
    too_long = client.post("/tags/new/", typed | {"seg1_por": "P" * 101}).text
    assert "Segment 1 POR: " in too_long


def test_a_change_with_no_mw_is_refused_in_words(users):
    load([tag()])
    address = f"/tags/{Tag.objects.get().pk}"
    start, stop = (cast.at(hour).astimezone(UTC).isoformat() for hour in ("9", "10"))
    span = {"start": start, "stop": stop, "reason": "Line down"}
    adjusted = browser_for(users.scheduler).post(f"{address}/adjust/", span)
    assert "Give the energy, the transmission or both." in adjusted.text
    curtailment = span | {"kind": "curtailment", "by": "CISO"}
    curtailed = browser_for(users.dispatcher).post(f"{address}/direct/", curtailment)
    assert "Only a reload needs none." in curtailed.text
