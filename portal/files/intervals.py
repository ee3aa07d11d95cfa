"""Tables with a value for each interval, gathered into a series for each trade date."""

from array import array
from collections.abc import Sequence
from typing import Any

from portal import markettime
from portal.files import cells, limits, times
from portal.files.errors import CellError
from portal.files.layouts import Column
from portal.files.tables import Row, check_same

TRADE_DATE = Column(
    "trade_date",
    times.day,
    aliases="date trading_date trade_day trading_day opr_dt opr_date operating_date "
    "operating_day flow_date delivery_date",
)
HOUR_ENDING = Column(
    "hour_ending", cells.hour_ending, aliases="he hour trade_hour trading_hour opr_hr hour_end hr"
)
INTERVAL = Column(
    "interval",
    cells.interval,
    optional=True,
    aliases="int opr_interval trade_interval trading_interval interval_number fmm_interval quarter",
    hint="interval",
)
INTERVAL_COLUMNS = (TRADE_DATE, HOUR_ENDING, INTERVAL)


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
            limits.check(len(self.series) + 1, limits.SERIES, "distinct days of values")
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
