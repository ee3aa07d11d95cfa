"""Interties and PSE codes that change from a date, or are corrected for all dates."""

from datetime import timedelta
from itertools import permutations

from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.revisions.operations import Tally, rehearsal
from settlements.models import Statement
from settlements.oasis.fetching import price_nodes
from settlements.queries.coverage import coverage
from tagging.models import Verdict
from tests import cast
from tests.cast import DAY, IMPORT, at, award, load, refusal, tag, verdicts
from tests.helpers.clients import Api
from tests.helpers.reference import AS_SHOWN, LATER, NEXT, RENAMED, names_on


def test_a_renamed_and_re_noded_intertie_leaves_earlier_statements_as_they_were(
    settled_with_long_tag,
):
    before, sentence = cast.export("charges"), cast.sentence(cast.statement())
    assert not load(RENAMED).effect
    load([award(hasp_mw=130)], [award(hasp_mw=120)])  # The day is checked and settled again.
    cast.settle()
    assert verdicts() == {"SHORT": "approved", "LONG": "approved"}
    assert (cast.export("charges"), cast.sentence(cast.statement())) == (before, sentence)
    assert not Statement.objects.filter(version__gt=1)


def test_later_days_are_tagged_and_priced_by_the_new_names(settled_with_long_tag):
    load(
        [
            tag(tag_id="OLD_NAME", day=NEXT),
            tag(tag_id="NEW_NAME", mw=60, day=NEXT, point="CRAGVIEW"),
        ]
    )
    load(RENAMED, [award(hasp_mw=100, trade_date=NEXT)], cast.prices(day=NEXT))
    assert (verdicts()["OLD_NAME"], verdicts()["NEW_NAME"]) == ("denied", "approved")
    [finding] = Verdict.objects.current().get(tag__tag_id="OLD_NAME").findings
    assert finding["fix"] == f"On {NEXT}, CRAG is tagged as CRAGVIEW."

    dates = DateRange(DAY, NEXT)
    assert price_nodes(dates) == ["CRAG_NODE", "MEAD_NODE", "VIEW_NODE"]
    assert ["CRAG RTD" in day.prices for day in coverage(["ACME"], dates)] == [False, True]
    load(cast.prices("VIEW_NODE", NEXT, rtd=30))
    cast.settle(NEXT)
    assert cast.statement(day=NEXT).charge_amount == 600  # 40 MWh x 50% x $30


def test_a_row_with_no_date_corrects_its_own_columns_on_all_dates(settled_with_long_tag):
    load(RENAMED)
    outcome = load("intertie,price_node\nCRAG,RIGHT_NODE\n")
    assert names_on(DAY, NEXT) == [("CRAG", "RIGHT_NODE"), ("CRAGVIEW", "RIGHT_NODE")]
    assert outcome.effect.summary == f"It reaches 1 settled day of ACME: {DAY}."
    assert f"CRAG for {NEXT} onward (was VIEW_NODE, now RIGHT_NODE)" in outcome.notes[0]


def test_a_file_with_old_and_new_values_loads_twice_without_a_change(market):
    both = f"intertie,tag_point,start_date\nCRAG,CRAGVIEW,{NEXT}\nCRAG,CRAG,\n"
    assert load(both).tallies == {"interties": Tally(added=1)}
    assert load(both).tallies == {"interties": Tally(unchanged=1)}
    assert names_on(DAY, NEXT) == [("CRAG", "CRAG_NODE"), ("CRAGVIEW", "CRAG_NODE")]


def test_dated_changes_give_the_same_timeline_in_any_order(market):
    files = [
        f"intertie,tag_point,start_date\nCRAG,SECOND,{NEXT}\n",
        f"intertie,price_node,start_date\nCRAG,NEW_NODE,{DAY}\n",
        f"intertie,tag_point,start_date\nCRAG,THIRD,{LATER}\n",
    ]
    for order in permutations(files):
        with rehearsal():
            load(*order)
            assert names_on(DAY - timedelta(days=1), DAY, NEXT, LATER) == [
                ("CRAG", "CRAG_NODE"),
                ("CRAG", "NEW_NODE"),
                ("SECOND", "NEW_NODE"),
                ("THIRD", "NEW_NODE"),
            ]


def test_a_tag_point_is_one_interties_on_any_one_date(market):
    header = "intertie,tag_point,start_date\n"
    assert f"the tag point of CRAG on {DAY}" in refusal(f"{header}MEAD,crag,{DAY}\n")
    load(f"{header}MEAD,CRAG,{NEXT}\nCRAG,MEAD230,{NEXT}\n")
    assert [master_file().tie_at("CRAG", day).code for day in (DAY, NEXT)] == ["CRAG", "MEAD"]


def test_a_new_intertie_with_a_start_date_is_unknown_before_it(market):
    header = "intertie,tag_point,adjacent_bas,zone,price_node,start_date\n"
    load(f"{header}MONA,MDWP,PACE,SP15,MONA_NODE,{NEXT}\n")
    assert ["MONA" in master_file().ties_on(day) for day in (DAY, NEXT)] == [False, True]
    load(f"{header}MONA,MDWP,PACE,SP15,MONA_NODE,\n")
    assert "MONA" in master_file().ties_on(DAY)


def test_pse_codes_change_from_a_date(market):
    def warned():
        rows = Verdict.objects.current()
        return [row.tag.tag_id for row in rows if "unknown-pse" in str(row.findings)]

    load([tag(tag_id="BEFORE"), tag(tag_id="AFTER", day=NEXT)])
    load(f"sc,pse_codes,start_date\nACME,ACME02,{NEXT}\n")
    assert warned() == ["AFTER"]
    points = "sc,pse,point,use,start_date\nACME,ACME02,CISOSYS.SP15,sink,{}\n"
    assert "not one of ACME's PSE codes: ACME01" in refusal(points.format(DAY))
    load(points.format(NEXT))


def test_the_api_dates_a_change_and_still_corrects_all_dates_without_one(
    settled_with_long_tag, users, clock
):
    api, renamed = Api(users.admin), AS_SHOWN | {"code": "CRAG", "adjacent_bas": ["PACW"]}
    renamed["tag_point"] = "CRAGVIEW"
    assert "settled_days" not in api.post(
        "interties/CRAG", renamed | {"start_date": str(NEXT)}, method="put"
    )
    assert api.get("interties/CRAG")["tag_point"] == "CRAG"
    history = [
        (p["first_date"], p["last_date"], p["tag_point"])
        for p in api.every("interties/CRAG/history")
    ]
    assert history == [(None, str(DAY), "CRAG"), (str(NEXT), None, "CRAGVIEW")]
    clock.move_to(at("7", NEXT))
    assert api.every("interties")[0]["tag_point"] == "CRAGVIEW"
    assert api.post("interties/CRAG/take-back", {"start_date": str(NEXT)})["tag_point"] == "CRAG"

    assert len(api.post("interties/CRAG/preview", renamed)["flips"]) == 2
    assert verdicts()["SHORT"] == "approved"
    answer = api.post("interties/CRAG", renamed, method="put")
    assert answer["settled_days"] == [{"sc": "ACME", "first_date": str(DAY), "last_date": str(DAY)}]
    assert verdicts()["SHORT"] == "denied"


def test_a_draft_after_a_renaming_uses_the_new_tag_point(settled_with_long_tag, users):
    load(RENAMED, [award(hasp_mw=100, trade_date=LATER)])
    api = Api(users.scheduler)
    [awarded] = api.every("awards", trade_date=LATER, text=IMPORT)
    assert api.post("tags/check", api.get(f"awards/{awarded['id']}/draft"))["findings"] == []
