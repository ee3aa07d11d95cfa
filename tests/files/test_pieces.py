"""A file changes only what it states, so the pieces of a market add up to the whole."""

import csv
import random
from collections import defaultdict
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.imports.folders import load_paths
from portal.masterfile.models import Crn, Intertie
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, IMPORT, TRANSACTION, award, awarded, load, tag
from tests.settlements.test_examples import EXAMPLES, assert_expected_files_match

KEY = ("sc", "market_id", "trade_date", "hour_ending", "interval", "product", "contract")
PLACE = ("intertie", "direction", "bid_option")
MARKET_RUNS = (
    ("da_mw", "priority"),
    ("hasp_mw",),
    ("ads_mw", "decline_reason"),
    ("fmm_mw",),
    ("dispatch_mw",),
)


def by_run_and_hour(rows):
    """A table for each market run and hour, with only that run's columns."""
    tables = defaultdict(list)
    for row in rows:
        for columns in MARKET_RUNS:
            if any(row.get(name) not in ("", None) for name in columns):
                piece = {name: row.get(name, "") for name in (*KEY, *PLACE, *columns)}
                tables[row["trade_date"], row["hour_ending"], columns].append(piece)
    return list(tables.values())


def test_three_market_runs_settle_as_one_file_would(market):
    load(cast.prices(), [award(da_mw=100)], [award(hasp_mw=120)], [award(fmm_mw=120)])
    cast.settle()
    # 120 MW untagged for 15 minutes is 30 MWh, at half of $275.
    assert [line["deviation_amount"] for line in cast.export("charges")] == ["4125.00"] * 4


def test_a_load_says_what_it_overwrites_and_clears(market):
    load([award(da_mw=100, hasp_mw=120)])
    assert cast.notes([award(fmm_mw=110)]) == ""
    assert cast.notes([award(da_mw=90, hasp_mw="")]).splitlines() == [
        f"clears hasp_mw in 4 intervals: {IMPORT} 2026-07-15 HE10 (was 120)",
        f"overwrites da_mw in 4 intervals: {IMPORT} 2026-07-15 HE10 (was 100, now 90)",
    ]
    assert [awarded(name) for name in ("da_mw", "hasp_mw", "fmm_mw")] == [{10: 90}, {}, {10: 110}]


def test_a_master_file_record_keeps_the_columns_that_a_file_lacks(market):
    load("intertie,tag_point,adjacent_bas,zone,price_node\nCRAG,CRAG,PACW,NP15,OTHER_NODE\n")
    crag = Intertie.objects.get(pk="CRAG")
    assert (crag.price_node, crag.import_limit_mw) == ("OTHER_NODE", 150)

    key = "ETC1,ACME,CRAG,import,2026-01-01"
    load(f"crn,sc,intertie,direction,start_date,end_date\n{key},2026-12-31\n")
    notes = cast.notes(f"crn,sc,intertie,direction,start_date,limit_mw\n{key},90\n")
    crn = Crn.objects.current().get()
    assert (crn.type, crn.limit_mw, str(crn.end_date)) == ("ETC", Decimal(90), "2026-12-31")
    assert "overwrites limit_mw" in notes


@pytest.mark.parametrize("name", ["paper", "autumn-2019"])
def test_the_examples_match_when_cut_by_run_and_hour_and_shuffled(db, shared, name):
    folder = shared / "examples" / name
    whole = folder / "input" / "awards.csv"
    others = [path for path in whole.parent.iterdir() if path != whole]
    assert not any(outcome.problems for outcome in load_paths(others))
    pieces = by_run_and_hour(csv.DictReader(whole.read_text().splitlines()))
    random.Random(11).shuffle(pieces)
    load(*pieces)
    assert_expected_files_match(folder, *EXAMPLES[name][:2])


MW = st.sampled_from([None, 0, 40, 100, 120])
HOURS = st.dictionaries(
    st.tuples(st.sampled_from([IMPORT, EXPORT, BOLT_IMPORT, TRANSACTION]), st.integers(9, 11)),
    st.fixed_dictionaries(
        {
            "bid_option": st.sampled_from(["economic_block", "economic", "block_single_change"]),
            "da_mw": st.sampled_from([0, 80]),
            **dict.fromkeys(["hasp_mw", "ads_mw", "fmm_mw"], MW),
        }
    ),
    min_size=1,
    max_size=6,
)


def results_of(files):
    with transaction.atomic():
        load(*files)
        cast.settle()
        results = cast.export("charges"), cast.export("allocations")
        transaction.set_rollback(True)
    return results


def in_workbooks(tables, shuffler):
    """Some of the tables as files of their own, and the others as the sheets of workbooks."""
    files = []
    while tables:
        count = shuffler.randint(1, 4)
        taken, tables = tables[:count], tables[count:]
        sheets = {
            f"Sheet{number}": [list(rows[0]), *(list(row.values()) for row in rows)]
            for number, rows in enumerate(taken)
        }
        files.append(taken[0] if len(taken) == 1 else cast.xlsx(**sheets))
    return files


@settings(max_examples=12)
@given(hours=HOURS, shuffler=st.randoms(use_true_random=False))
def test_any_cut_of_a_market_gives_the_whole_files_statements(market, hours, shuffler):
    awards = [award(market_id, hour, **values) for (market_id, hour), values in hours.items()]
    demand = [
        {"sc": sc, "trade_date": cast.DAY, "hour_ending": hour, "demand_mwh": 400 * hour}
        | {"contract_mwh": shuffler.choice([0, 300])}
        for sc in ("ACME", "CRUX")
        for hour in (9, 10, 11)
    ]
    others = [cast.prices(), [tag(mw=90), tag(TRANSACTION, 40)]]
    tables = by_run_and_hour(awards) + [
        [{name: value for name, value in row.items() if name != left_out}]
        for row in demand
        for left_out in ("demand_mwh", "contract_mwh")
    ]
    shuffler.shuffle(tables)
    pieces = in_workbooks(tables, shuffler) + others
    shuffler.shuffle(pieces)

    whole = results_of([awards, demand, *others])
    assert whole[0]
    assert results_of(pieces) == whole


@pytest.mark.parametrize(
    "rows",
    [
        [award(IMPORT, da_mw=1), award(EXPORT, da_mw=1), award(BOLT_IMPORT, da_mw=1)],
        cast.demand(ACME=1, BOLT=1, CRUX=1),
        cast.prices(),
    ],
    ids=["awards", "demand", "prices"],
)
def test_every_kind_of_series_is_held_to_its_limit(market, monkeypatch, rows):
    monkeypatch.setattr("portal.files.limits.SERIES", 2)
    assert "over the limit of 2 distinct days of values" in cast.refusal(rows)


def test_files_under_one_title_are_each_told_by_their_own_header(market):
    title = b"Daily report\n"
    members = {
        "awards.csv": title + cast.as_file([award(hasp_mw=5)]),
        "demand.csv": title + cast.as_file(cast.demand(ACME=8)),
    }
    assert set(load(cast.zipped(**members)).tallies) == {"awards", "measured demand"}
