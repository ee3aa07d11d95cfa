import pytest

from portal.files.formats import Json
from portal.imports.kinds import FileKind
from portal.revisions.operations import Tally
from tests import cast
from tests.cast import IMPORT, load
from tests.helpers.clients import browser_for

MEMOS = FileKind(
    "memos",
    "memos",
    lambda load: Tally(),
    stores="memos",
    recognises=lambda document: isinstance(document, Json) and "memos" in document.value(),
)


@pytest.fixture
def memos_listed_last(settings):
    settings.TIELINE_FILE_KINDS = [*settings.TIELINE_FILE_KINDS, f"{__name__}.MEMOS"]


def test_json_is_taken_for_tags_only_if_no_other_kind_recognises_it(market, memos_listed_last):
    assert list(load('{"memos": []}').tallies) == ["memos"]
    assert list(load([cast.tag()]).tallies) == ["tags"]


def test_a_kind_with_no_template_offers_none(users, memos_listed_last):
    client, template = browser_for(users.admin), "/imports/templates/memos/"
    assert client.get(template).status_code == 404
    assert f'"{template}"' not in client.get(f"{template}columns/").text
    uploads = client.get("/imports/").text
    assert f'"{template}"' not in uploads
    assert '"/imports/templates/ads/"' in uploads


def test_a_file_of_no_kind_is_told_the_nearest(market):
    reasons = cast.refusal(f"Resource,Bid Type,DA,Comment\n{IMPORT},economic_block,5,x\n")
    assert "The nearest is awards, for which it lacks: sc, trade_date, hour_ending" in reasons


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("sc;name;pse_codes\nDELT;Delta Power, Light, Inc.;DELT01\n", "SCs"),
        ("sc,name,pse_codes\nDELT,Delta;Power|Light,DELT01;DELT02\n", "SCs"),
        ("sc, name, pse_codes\nDELT, Delta, DELT01;DELT02\n", "SCs"),
        ("sc; name; pse_codes\nDELT; Delta, Inc.; DELT01\n", "SCs"),
        ("Dedicated rights, July\npor;pod\nA;B\n", "dedicated rights"),
        ("Measured demand, July\nsc;trade_date;1;2\nACME;2026-07-05;1,5;2,5\n", "measured demand"),
        ("Node,Market,Interval Start (PT),LMP ($/MWh)\nN,DAM,7/5/2026 1:00,5\n", "prices"),
    ],
)
def test_a_small_table_is_recognised(market, content, kind):
    assert list(load(content).tallies) == [kind]
