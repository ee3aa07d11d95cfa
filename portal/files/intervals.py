"""The columns that say when a row is, and a builder of each trade date's series of values."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from portal import markettime
from portal.files import cells, hours, limits, times, units
from portal.files.errors import CellError
from portal.files.layouts import Column
from portal.files.tables import Row, check_same

TRADE_DATE = Column(
    "trade_date",
    times.day,
    aliases="date trading_date trade_day trading_day opr_dt opr_date operating_date "
    "operating_day flow_date delivery_date trade_dt market_date oper_day",
    unit=units.TIME,
    instead="start stop",
    about="The Pacific date, such as 2027-02-01 or 2/1/2027.",
)
HOUR_ENDING = Column(
    "hour_ending",
    hours.hour_ending,
    aliases="he hour trade_hour trading_hour opr_hr hour_end hr hours hours_ending he_range "
    "operating_hour trade_hr delivery_hour start_he from_he he_from he_start first_he",
    unit=units.TIME,
    instead="hour_beginning start stop",
    about="1 to 24: HE7 is 06:00 to 07:00. Spring has no HE3, and autumn's repeated hour is 25.",
)
INTERVAL = Column(
    "interval",
    cells.interval,
    optional=True,
    aliases="int opr_interval trade_interval trading_interval interval_number fmm_interval quarter "
    "interval_no interval_num intvl settlement_interval qtr 15_min_interval",
    hint="interval(?!len|dur|type|min|size)",
    about="The quarter of the hour, 1 to 4. Blank is the whole hour.",
)
INTERVAL_COLUMNS = (TRADE_DATE, HOUR_ENDING, INTERVAL)

_YES_WORDS = ("yes", "true", "t", "1", "x", "dst", "repeated")
_NO_WORDS = ("no", "false", "f", "0")
_yes_or_no = cells.one_of(
    ["Y", "N"], dict.fromkeys(_YES_WORDS, "Y") | dict.fromkeys(_NO_WORDS, "N")
)


def _flag(cell: str, style: cells.Style) -> bool:
    return cell == "*" or _yes_or_no(cell, style) == "Y"


def _variant(name: str, parse: cells.Parser, **attributes: Any) -> Column:
    """Make a column that is another way to say when a row is, and that no table needs."""
    return Column(name, parse, optional=True, is_variant=True, **attributes)


HOUR_COLUMNS = (
    TRADE_DATE,
    HOUR_ENDING,
    _variant(
        "hour_beginning",
        hours.hour_beginning,
        aliases="hb hour_begin hour_start hour_starting beginning_hour hr_beg hr_beginning",
        unit=units.TIME,
        about="0 to 23, in place of the hour ending.",
    ),
    _variant(
        "repeated_hour",
        _flag,
        default=False,
        aliases="dst_flag dst repeated_hour_flag repeat_hour repeat_hour_flag repeated is_dst "
        "duplicate_hour dup_hour dst_indicator dst_ind dst_hour",
        about="Y on the autumn day's second 01:00 to 02:00.",
    ),
)
_SUB_INTERVAL = _variant(
    "sub_interval",
    cells.whole_number(1, 3),
    aliases="sub_int sub_interval_number",
    about="Which five minutes of the 15-minute interval, 1 to 3.",
)


def period_columns(*, by_five_minutes: bool = False) -> list[Column]:
    """Every column that can say when a row is. A table needs only enough of them."""
    # Which numbers are valid depends on the rest of the table, so ``periods`` checks them.
    interval = replace(INTERVAL, parse=cells.whole_number(1, 300))
    sub_intervals = []
    if by_five_minutes:
        sub_intervals = [_SUB_INTERVAL]
        interval = replace(
            interval,
            aliases=f"{INTERVAL.aliases} 5_min_interval five_minute_interval 5_minute_interval",
            about=f"{INTERVAL.about} If any row's is above 4, they are all 5-minute intervals.",
        )
    return [
        *HOUR_COLUMNS,
        interval,
        *sub_intervals,
        _variant(
            "last_hour",
            hours.hour_ending,
            aliases="end_he stop_he to_he he_to he_end he_stop last_he thru_he",
            about="The last hour ending of a range.",
        ),
        _variant(
            "minute",
            cells.whole_number(0, 60),
            aliases="start_minute minute_beginning minute_ending end_minute interval_minute",
            about="Minutes past the hour: 0 to 55, or 5 to 60 if they end the row.",
        ),
        _variant(
            "start",
            times.moment,
            aliases="interval_start start_time interval_start_time start_datetime begin "
            "begin_time interval_begin interval_beginning period_start from from_time time_from "
            "interval_begin_time start_timestamp",
            unit=units.TIME,
            about="When the row starts: a date and time, or a time on its trade date.",
        ),
        _variant(
            "stop",
            times.moment,
            aliases="interval_end end stop_time end_time interval_end_time interval_ending "
            "interval_stop end_datetime stop_datetime period_end period_ending to to_time time_to "
            "end_timestamp",
            unit=units.TIME,
            about="When the row stops. It does not include that moment.",
        ),
    ]


def slots_of(row: Row) -> range:
    """The row's interval or, when that is blank, all four of its hour."""
    try:
        return markettime.slots_of_hour(row["trade_date"], row["hour_ending"], row["interval"])
    except ValueError as error:
        raise CellError("hour_ending", str(error)) from error


@dataclass(slots=True)
class _Series:
    slots: list[str]
    row_numbers: "array[int]"  # Each slot came from this row, which a later conflict will name.


class SeriesBuilder:
    """Gathers a day of slots for each key. A slot holds the values of ``names``, between tabs."""

    def __init__(self, names: Sequence[str]) -> None:
        self.series: dict[tuple[Any, ...], list[str]] = {}
        self._series_with_rows: dict[tuple[Any, ...], _Series] = {}
        self._names = names

    def put(self, key: tuple[Any, ...], size: int, slot: int, text: str, row: int) -> None:
        """Fill one slot of a series of ``size``, or raise ``CellError`` if it has other values."""
        series = self._series_with_rows.get(key) or self._start_series(key, size)
        earlier_text = series.slots[slot]
        if not earlier_text:
            series.slots[slot] = text
            series.row_numbers[slot] = row
        elif earlier_text != text:
            earlier, later = earlier_text.split("\t"), text.split("\t")
            check_same(earlier, later, self._names, first_row=series.row_numbers[slot])

    def put_row(self, row: Row, key: tuple[str, ...], text: str) -> None:
        """Fill the row's intervals in the series for its trade date and ``key``."""
        trade_date = row["trade_date"]
        size = len(markettime.intervals(trade_date))
        for slot in slots_of(row):
            self.put((trade_date, *key), size, slot, text, row.number)

    def _start_series(self, key: tuple[Any, ...], size: int) -> _Series:
        limits.check_series(len(self.series) + 1)
        series = _Series(slots=[""] * size, row_numbers=array("I", [0]) * size)
        self._series_with_rows[key] = series
        self.series[key] = series.slots
        return series
