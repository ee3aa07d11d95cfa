"""Check prices, whatever format they came in, and store them."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from portal import markettime
from portal.files.errors import CellError, FileError
from portal.files.intervals import SeriesBuilder
from portal.imports.kinds import Load
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Series, Tally
from portal.revisions.queries import stored_slots
from settlements.models import PRICE_STEPS, Market, Price

_MOST_REMEMBERED = 65_536


@dataclass(frozen=True, slots=True)
class _PriceSlot:
    """Where a price goes in its day."""

    trade_date: date
    slots_in_day: int
    index: int


class _SlotFinder(dict[datetime, _PriceSlot]):
    """One market's slots, by their start. Every node has the same, so each is found only once."""

    def __init__(self, market: str) -> None:
        self._market = market

    def __missing__(self, start: datetime) -> _PriceSlot:
        trade_date, step = markettime.trade_date(start), PRICE_STEPS[self._market]
        index, remainder = divmod(start - markettime.day_start(trade_date), step)
        if remainder:
            minutes = step // timedelta(minutes=1)
            expected = f"the start of a {minutes}-minute {self._market} interval"
            raise CellError("interval_start", expected)
        day_length = markettime.HOUR * len(markettime.hours(trade_date))
        if len(self) == _MOST_REMEMBERED:
            self.clear()
        slot = self[start] = _PriceSlot(trade_date, day_length // step, index)
        return slot


class PriceRecords:
    """A file's prices, which its reader adds one by one.

    A download can hold a million, so each goes straight into its day, with no object of its own.
    """

    def __init__(self) -> None:
        self._days = SeriesBuilder(["lmp"])
        self._slots_by_market = {market: _SlotFinder(market) for market in Market.values}

    @property
    def series(self) -> Series:
        """Each day's prices, under the key that ``Price.KEY`` names."""
        return self._days.series

    def add(self, market: str, node: str, tie: str, start: datetime, lmp: str, row: int) -> None:
        """Add a price, written as ``cells.price`` returns it.

        This raises ``CellError`` if no interval of that market starts then, or if an earlier row
        gave the interval another price.
        """
        slot = self._slots_by_market[market][start]
        key = (slot.trade_date, node, market, tie)
        self._days.put(key, slot.slots_in_day, slot.index, lmp, row)


def check(load: Load, prices: PriceRecords) -> Series:
    """Refuse a file with no prices, and note the stored prices that it overwrites."""
    load.finish()  # If every row was refused, their problems say more than the message below.
    if not prices.series:
        raise FileError("it holds no LMP rows; expected a price report with the LMP itself")
    for key, stored in stored_slots(Price, prices.series):
        trade_date, node, market, _tie = key
        for slot, (before, after) in enumerate(zip(stored, prices.series[key], strict=True)):
            if after and after != before:
                where = partial(_price_name, node, market, trade_date, slot)
                load.corrections.compare("lmp", before, after, where=where)
    return prices.series


def store(change: Change, series: Series) -> Tally:
    """Store the prices, and mark each node's day that changed to be settled again."""
    tally, changed_keys = change.overlay(Price, series, key=Price.KEY)
    for trade_date, node, market, _tie in changed_keys:
        if market != Market.HASP:  # HASP's prices are advisory, and settle nothing.
            change.touch(Touch.Scope.NODE, node, markettime.one_day(trade_date))
    return tally


def _price_name(node: str, market: str, trade_date: date, slot: int) -> str:
    start = markettime.day_start(trade_date) + slot * PRICE_STEPS[market]
    return f"{node} {market} {markettime.pacific_text(start)}"
