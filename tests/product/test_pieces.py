"""A file changes only what it states, so the pieces of a market add up to the whole."""

import csv
import random
from collections import defaultdict

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.imports.folders import load_paths
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, IMPORT, TRANSACTION, award, load, tag
from tests.helpers.examples import EXAMPLES, assert_expected_files_match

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
