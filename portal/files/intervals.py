"""Tables with a value for each interval, gathered into a series for each trade date."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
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

_YES_OR_NO = cells.one_of(
    ["Y", "N"],
    dict.fromkeys(["yes", "true", "t", "1", "x", "dst", "repeated"], "Y")
    | dict.fromkeys(["no", "false", "f", "0"], "N"),
)


def _flag(cell: str, style: cells.Style) -> bool:
    return cell == "*" or _YES_OR_NO(cell, style) == "Y"


def _variant(name: str, parse: cells.Parser, **more: Any) -> Column:
    return Column(name, parse, optional=True, is_variant=True, **more)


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


class SeriesBuilder:
    """Gathers slots by key. A slot's text is the values of ``names``, separated by tabs."""

    def __init__(self, names: Sequence[str]) -> None:
        self.series: dict[tuple[Any, ...], list[str]] = {}
        self._rows: dict[tuple[Any, ...], array[int]] = {}
        self._names = names

    def put(self, key: tuple[Any, ...], size: int, slot: int, text: str, row: int) -> None:
        slots = self.series.get(key)
        if slots is None:
            limits.check_series(len(self.series) + 1)
            slots = self.series[key] = [""] * size
            self._rows[key] = array("I", [0]) * size
        if not slots[slot]:
            slots[slot] = text
            self._rows[key][slot] = row
        elif slots[slot] != text:
            earlier, later = slots[slot].split("\t"), text.split("\t")
            check_same(earlier, later, self._names, first_row=self._rows[key][slot])

    def put_row(self, row: Row, key: tuple[str, ...], text: str) -> None:
        """Fill the row's intervals in the series for its trade date and ``key``."""
        day = row["trade_date"]
        dated, size = (day, *key), len(markettime.intervals(day))
        for slot in slots_of(row):
            self.put(dated, size, slot, text, row.number)
