"""A change runs the rule book on the tags that it can affect, and on no others."""

from dataclasses import replace
from datetime import timedelta
from random import Random

import pytest

from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from tagging.models import Tag, Verdict
from tagging.queries import days
from tagging.rules import book
from tagging.rules.awards import AwardBook
from tagging.rules.findings import Reads
from tests import cast
from tests.cast import DAY, EXPORT, IMPORT, TRANSACTION, at, award, block, load, tag

ON_CRN = {"CAISO_CONTRACT": "ETC1"}
RESOURCES = "resource_id,sc,intertie,direction,kind,start_date\n"


def day(number):
    return DAY + timedelta(days=number)


@pytest.fixture
def checked(market, monkeypatch):
    """The ID of each tag that the rule book is run on."""
    tag_ids, check = [], book.check

    def noting(case, decision=None):
        tag_ids.append(case.tag.tag_id)
        return check(case, decision)

    monkeypatch.setattr(book, "check", noting)
    return tag_ids


@pytest.fixture
def history(checked):
    """A tag that lasts all month, and a chain of overnight ones, all on one CRN."""
    month = tag(tag_id="MONTH", tokens=ON_CRN, profile=[block(10, "0", "720")])
    nights = [
        tag(tag_id=f"NIGHT{n}", tokens=ON_CRN, day=day(n), profile=[block(10, "22", "30", day=day(n))])
        for n in range(1, 20)
    ]  # fmt: skip
    load([month, *nights, tag(EXPORT, tag_id="EXPORT")])
    checked.clear()


def test_a_tag_on_no_crn_is_checked_alone(history, checked):
    load([tag(tag_id="NEW", day=day(5))])
    assert checked == ["NEW"]


def test_a_tag_on_a_crn_reaches_only_later_ones_on_its_days(history, checked):
    load([tag(tag_id="NEW", mw=10, tokens=ON_CRN, day=day(5))])
    # NIGHT4 runs into that day but was submitted earlier. NIGHT5's verdict stays, so it ends there.
    assert checked == ["NEW", "NIGHT5"]


def test_an_award_reaches_only_tags_of_its_market_id(history, checked):
    load([award(EXPORT, hasp_mw=100)])
    assert checked == ["EXPORT"]


def test_hasp_results_for_an_existing_award_reach_only_dynamic_tags(history, checked):
    load([award(EXPORT, da_mw=100)], [tag(cast.DYNAMIC, tag_id="DYNAMIC")])
    checked.clear()
    load([award(EXPORT, hasp_mw=120)])
    assert checked == ["DYNAMIC"]


def test_hasp_results_reach_static_tags_once_a_rule_reads_them(history, checked, monkeypatch):
    reading = replace(book.RULES[-1], reads=Reads.STATIC_REAL_TIME_MW)
    monkeypatch.setattr(book, "RULES", [*book.RULES[:-1], reading])
    load([award(EXPORT, da_mw=100)])
    checked.clear()
    load([award(EXPORT, hasp_mw=120)])
    assert checked == ["EXPORT"]


def test_a_backdated_resource_that_no_tag_names_reaches_none(history, checked):
    load(RESOURCES + "ACME_OTHER,ACME,CRAG,import,static,2020-01-01\n")
    assert checked == []


def random_file(random):
    """A tag, an award or a registration, from few enough names that they often meet."""
    market_id = random.choice([IMPORT, IMPORT, "ACME_LATE", TRANSACTION, "ACME-CRAG-I-F-0002"])
    on = day(random.randrange(3))
    kind = random.choices(["tag", "award", "resource", "crn"], [6, 3, 1, 1])[0]
    if kind == "tag":
        contract = "NONE" if "-" in market_id else random.choice(["NONE", "ETC1", "ETC1", "ETC2"])
        stop = random.choice(["10", "34", "58"])
        return [
            tag(
                market_id,
                tag_id=f"TAG{random.randrange(8)}",
                tokens={} if "-" in market_id else {"CAISO_CONTRACT": contract},
                submitted_at=at(str(-random.randrange(10, 20))).isoformat(),
                profile=[block(random.choice([40, 60, 100]), "9", stop, day=on)],
            )
        ]
    if kind == "award":
        market_id = market_id.replace("ACME_LATE", IMPORT)  # It may not be registered yet.
        return [award(market_id, trade_date=on, **{random.choice(["da_mw", "hasp_mw"]): 50})]
    if kind == "resource":
        intertie = random.choice(["CRAG", "MEAD"])
        return RESOURCES + f"ACME_LATE,ACME,{intertie},import,static,2026-01-01\n"
    crn, limit = random.choice(["ETC1", "ETC2"]), random.choice([50, 100, 200])
    header = cast.REFERENCE["crns.csv"].partition("\n")[0]
    return f"{header}\n{crn},ACME,ETC,CRAG,import,{limit},2026-01-01\n"


@pytest.mark.parametrize("seed", range(8))
def test_the_stored_verdicts_are_those_of_checking_every_tag_afresh(market, seed):
    random = Random(seed)
    for _ in range(30):
        load(random_file(random))
        afresh = book.check_all(
            [row.value for row in Tag.objects.current()],
            master_file(),
            AwardBook(days.awards("ACME", DateRange(DAY, day(5)))),
            now=at("7"),
            decisions={},
        )
        assert {row.tag.tag_id: row.checked.findings for row in Verdict.objects.current()} == {
            one.tag.tag_id: one.findings for one in afresh
        }


def part_day_warnings():
    rows = Verdict.objects.current()
    return {row.tag.tag_id for row in rows if "alternate-part-day" in str(row.findings)}


def test_tags_at_an_alternate_intertie_are_warned_until_they_span_the_day_together(market):
    def part(name, start, stop, **values):
        profile = [block(10, start, stop)]
        return [
            tag(cast.DYNAMIC, tag_id=name, point="MEAD230", ba="WALC", profile=profile, **values)
        ]

    load(f"resource_id,alternate_intertie,start_date\n{cast.DYNAMIC},MEAD,{DAY}\n")
    load(part("MORNING", "0", "12"))
    assert part_day_warnings() == {"MORNING"}
    load(part("LONG", "12", "40"))
    assert part_day_warnings() == {"LONG"}  # It stops at 16:00 on the next day.
    load(part("REST", "40", "48"))
    assert part_day_warnings() == set()
    load(part("MORNING", "0", "12", state="cancelled"))
    assert part_day_warnings() == {"LONG"}


def test_an_id_in_the_oasis_field_conflicts_from_when_it_becomes_the_scs_own(market):
    load([cast.edited(tag(), segments__1__oasis=TRANSACTION)])
    assert Verdict.objects.current().get().verdict == "approved"
    load([award(TRANSACTION, da_mw=5)])
    assert Verdict.objects.current().get().verdict == "zeroed"
