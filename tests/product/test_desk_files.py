"""Synthetic tables with one trait each of those that desks keep. The results are model-labelled."""

from datetime import date
from decimal import Decimal
from itertools import permutations

import pytest

from settlements.models import Price
from tagging.models import Tag
from tests import cast
from tests.cast import BOLT_EXPORT, award, awarded, billed, delivered, load, measured

SPRING, AUTUMN = date(2026, 3, 8), date(2026, 11, 1)
AUTUMN_HOURS = [1, 2, 25, *range(3, 25)]


@pytest.fixture
def files(market, shared):
    def read(name):
        path = shared / "desk-files" / name
        return [file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])]

    return read


def markets():
    return [awarded(column) for column in ("da_mw", "hasp_mw", "fmm_mw")]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_market_runs_load_in_any_order(files, order):
    load(*(files("market-runs")[number] for number in order))
    assert markets() == [{1: 100}, {1: 120}, {1: 110}]


@pytest.mark.parametrize(
    ("name", "day_ahead", "hasp", "fmm"),
    [
        ("market-run-sheets", {1: 100}, {1: 120}, {}),
        ("award-long.csv", {1: 100, 2: 50}, {1: 120}, {}),
        ("award-self-and-market.csv", {1: 100}, {}, {}),
        ("award-start-times.csv", {}, {}, {1: [100, 100, None, None]}),
        ("award-timestamps.csv", {7: 100}, {}, {}),
        ("merged-mw.xlsx", {1: 100, 2: 100, 3: 100}, {1: 60, 2: 60, 3: 60}, {}),
        ("merged-keys.xlsx", {1: 100, 2: 90}, {}, {}),
        ("two-header-rows.xlsx", {1: 100}, {1: 120}, {}),
    ],
)
def test_awards(files, name, day_ahead, hasp, fmm):
    load(*files(name))
    assert markets() == [day_ahead, hasp, fmm]


@pytest.mark.parametrize(
    ("name", "column"),
    [("award-of-no-market.csv", "Award"), ("award-mw.csv", "MW"), ("award-rt.csv", "RT Award")],
)
def test_an_award_of_no_market_is_asked_for_one(files, name, column):
    reasons = cast.refusal(*files(name))
    assert f"column {column}: which market is it?" in reasons
    assert "dispatch_mw" not in reasons
    load(*files(name), values={"market": "HASP"})
    assert awarded("hasp_mw") == {2: 120 if column == "RT Award" else 100}


def test_only_an_export_may_be_negative(files):
    [content] = files("award-negative-export.csv")
    load(content)
    assert awarded("da_mw", BOLT_EXPORT) == {1: 50}
    assert "'-50'" in cast.refusal(content.replace(b"_E_", b"_I_"))


def test_the_bid_option_is_kept_or_asked_for(files):
    assert "--bid-option" in cast.refusal(*files("award-no-bid-option.csv"))
    load([award(hour_ending=1, bid_option="self_block", hasp_mw=5)])
    load(*files("award-no-bid-option.csv"))
    assert (awarded("bid_option"), awarded("da_mw")) == ({1: "self_block"}, {1: 100})


def test_two_blocks(files):
    load(*files("two-blocks.xlsx"))
    assert (awarded("da_mw"), awarded("da_mw", BOLT_EXPORT)) == ({1: 100}, {1: 50})


def test_autumn_hours_are_oasis_numbers_unless_in_sequence(files):
    notes = cast.notes(*files("autumn-1-to-25.csv"))
    assert "repeated 01:00-02:00" in notes
    assert "--hours sequence" in notes
    assert awarded("da_mw", day=AUTUMN) == {hour: hour for hour in AUTUMN_HOURS}
    load(*files("autumn-1-to-25.csv"), hours="sequence")
    assert awarded("da_mw", day=AUTUMN) == dict(zip(AUTUMN_HOURS, range(1, 26), strict=True))


def test_times_decide_the_autumn_hours(files):
    load(*files("autumn-with-times.csv"))
    assert measured(AUTUMN) == dict(zip(AUTUMN_HOURS, range(1, 26), strict=True))


def test_a_missing_repeated_hour_is_noted(files):
    assert "HE25, is missing" in cast.notes(*files("autumn-24-rows.csv"))
    assert measured(AUTUMN) == {hour: hour for hour in range(1, 25)}


def test_a_marked_hour_is_the_repeated_one(files):
    load(*files("autumn-flag.csv"))
    assert measured(AUTUMN) == {1: 1, 2: 2, 25: 2, 3: 3}
    load(*files("autumn-star.csv"), *files("autumn-across.csv"))
    assert measured(AUTUMN)[25] == 3
    assert awarded("da_mw", day=AUTUMN) == {1: 10, 2: 20, 25: 25, 3: 30}


def test_spring_hours_in_sequence_must_be_asked_for(files):
    assert "--hours sequence" in cast.refusal(*files("spring-1-to-23.csv"))
    load(*files("spring-1-to-23.csv"), hours="sequence")
    assert min(hour for hour, mw in awarded("da_mw", day=SPRING).items() if mw) == 7


@pytest.mark.parametrize(
    ("name", "each_interval"),
    [
        ("demand-correction", {1: 1204 / 4}),
        ("demand-by-lap", {1: 1200 / 4}),
        ("demand-kwh.csv", {1: 400 / 4}),
        ("demand-mw.csv", {1: 100}),
        ("demand-clock-hours.csv", {1: 1, 24: 2}),
        ("demand-hour-beginning.csv", {7: 1}),
    ],
)
def test_demand(files, name, each_interval):
    load(*files(name))
    assert measured() == each_interval


def test_a_correction_of_demand_keeps_its_contract_part(files):
    load(*files("demand-correction"))
    assert measured(under_contract=True) == {1: 200 / 4}


def test_a_second_file_corrects_only_its_area(files):
    first, second = files("demand-by-lap")
    load(first, second, first.replace(b"400", b"440"))
    assert measured() == {1: (440 + 800) / 4}


def test_another_charge_code_is_passed_over(files):
    assert "charge code 6011" in cast.notes(*files("bill-code-files"))
    assert billed() == {1: 500 / 4}


@pytest.mark.parametrize(
    ("name", "dollars"), [("bill-by-minute.csv", "343.74"), ("bill-12-intervals.csv", "30")]
)
def test_five_minute_amounts_add_up(files, name, dollars):
    load(*files(name))
    assert billed() == {1: Decimal(dollars)}


def test_one_tag_in_a_file_for_each_day(files):
    load(*files("tag-by-day"))
    assert Tag.objects.current().count() == 1
    assert (delivered(), delivered(date(2026, 7, 16))) == ({7: 100}, {7: 80})


@pytest.mark.parametrize("name", ["tag-start-stop.csv", "tag-hour-range.csv"])
def test_a_tag_of_sixteen_hours(files, name):
    load(*files(name))
    assert delivered() == dict.fromkeys(range(7, 23), 100)


def test_a_withdrawn_tag_delivers_nothing(files):
    load(*files("tag-status.csv"))
    assert (Tag.objects.get().value.state, delivered()) == ("withdrawn", {})


def test_a_column_of_zones(files):
    load(*files("price-utc-column.csv"))
    assert Price.objects.get().trade_date == cast.DAY
    assert [row["interval_start"] for row in cast.export("prices")] == ["2026-07-15T07:00:00Z"]
