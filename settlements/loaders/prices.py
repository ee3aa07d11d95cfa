"""Price files as OASIS or gridstatus writes them, or by trade date and hour."""

import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache

from portal import markettime
from portal.files import cells, times
from portal.files.errors import CellError, FileError
from portal.files.formats import Table, Xml
from portal.files.intervals import HOUR_ENDING, INTERVAL, TRADE_DATE, SeriesBuilder
from portal.files.layouts import Column, Header, Layout
from portal.imports.kinds import FileKind, Load
from portal.revisions.models import Touch
from portal.revisions.operations import Tally
from settlements.loaders import oasis_xml
from settlements.models import PRICE_STEPS, Market, Price

_MARKETS = {
    "RTM": "RTD",
    "REAL_TIME_5_MIN": "RTD",
    "RTPD": "FMM",
    "REAL_TIME_15_MIN": "FMM",
    "DAY_AHEAD_HOURLY": "DAM",
}
_NAME = cells.text(cells.ID_LENGTH)


def _is_lmp(cell: str, style: cells.Style) -> bool:
    """OASIS gives each component a row of its own. Only the LMP's is read."""
    if not re.fullmatch(r"[A-Za-z_]+", cell):
        raise ValueError("LMP, or the name of a component such as MCC")
    return cells.loosely(cell) in {"lmp", "lmpprc"}


_COLUMNS = (
    Column("market", cells.one_of(Market.values, _MARKETS), aliases="market_run_id"),
    Column("node", _NAME, aliases="node_id location pnode price_node"),
    Column("tie", _NAME, optional=True, default=""),
    Column("lmp", cells.price, aliases="prc value mw price lmp_mwh lmp_usd_mwh price_mwh"),
    Column("lmp_type", _is_lmp, optional=True, aliases="xml_data_item component"),
)
_START = Column(
    "interval_start",
    times.instant,
    aliases="intervalstarttime_gmt interval_start_utc interval_start_gmt interval_start_time "
    "interval_start_pt interval_start_ppt interval_start_pacific interval_start_local",
)
BY_INSTANT = Layout([*_COLUMNS, _START], only="lmp_type")
BY_HOUR = Layout(
    [
        *_COLUMNS,
        TRADE_DATE,
        HOUR_ENDING,
        replace(INTERVAL, parse=cells.whole_number(0, 12), hint=""),
    ],
    measures=["lmp"],
    only="lmp_type",
)


def _load_by_instant(load: Load) -> Tally:
    tables = [oasis_xml.Report(d) if isinstance(d, Xml) else d for d in load.documents]
    _refuse_other_reports(load)
    reader = load.reader(BY_INSTANT, [table for table in tables if isinstance(table, Table)])
    builder = SeriesBuilder(["lmp"])
    for market, node, tie, lmp, _, start in reader.values():
        try:
            day, size, index = _place(market, start)
            builder.put((day, node, market, tie), size, index, lmp, reader.number)
        except CellError as error:
            reader.reject(error)
    reader.finish()
    return _store(load, builder)


def _load_by_hour(load: Load) -> Tally:
    reader, builder = load.reader(BY_HOUR), SeriesBuilder(["lmp"])
    for market, node, tie, lmp, _, day, hour_ending, interval in reader.values():
        try:
            _, size, index = _place(market, _start(market, day, hour_ending, interval))
            builder.put((day, node, market, tie), size, index, lmp, reader.number)
        except CellError as error:
            reader.reject(error)
    reader.finish()
    return _store(load, builder)


@lru_cache(maxsize=65536)
def _place(market: str, start: datetime) -> tuple[date, int, int]:
    """The trade date of a price, the length of its series, and its index in that."""
    day, step = markettime.trade_date(start), PRICE_STEPS[market]
    index, rest = divmod(start - markettime.day_start(day), step)
    if rest:
        expected = f"the start of a {step // timedelta(minutes=1)}-minute {market} interval"
        raise CellError(_START.name, expected)
    return day, markettime.HOUR * len(markettime.hours(day)) // step, index


def _start(market: str, day: date, hour_ending: int, interval: int | None) -> datetime:
    count = markettime.HOUR // PRICE_STEPS[market]
    if hour_ending not in markettime.hours(day):
        raise CellError("hour_ending", f"an hour of {day}")
    if (interval or 0) > count or (count > 1 and not interval):
        raise CellError("interval", f"an interval from 1 to {count}, for {market}")
    return markettime.hours(day)[hour_ending] + PRICE_STEPS[market] * ((interval or 1) - 1)


def _refuse_other_reports(load: Load) -> None:
    for table in load.documents:
        if isinstance(table, Table):
            header = Header.of(table, BY_INSTANT, load.mapping)
            if "xmldataitem" in header.names and not {"node", "lmp"} <= header.places.keys():
                at = header.names.index("xmldataitem")
                items = {row[at] for n, row in table.head if n > header.number and len(row) > at}
                name = table.part or ", ".join(sorted(items)[:5])
                raise FileError(f"this is another OASIS report ({name}), and holds no LMPs")


def _store(load: Load, builder: SeriesBuilder) -> Tally:
    if not builder.series:
        raise FileError("it holds no LMP rows; expected a price report with the LMP itself")
    tally, changed = load.change.overlay(Price, builder.series, key=Price.KEY)
    for trade_date, node, market, _ in changed:
        if market != Market.HASP:
            load.change.touch(Touch.Scope.NODE, node, markettime.one_day(trade_date))
    return tally


PRICES = FileKind(
    "prices",
    "prices",
    _load_by_instant,
    BY_INSTANT,
    also=Xml,
    example=[
        {"node": "MALIN_5_N101", "market": "FMM", "interval_start": "2027-02-01T06:00:00-08:00"}
        | {"lmp": "48.25"}
    ],
)
HOURLY_PRICES = FileKind(
    "hourly-prices",
    "prices by hour",
    _load_by_hour,
    BY_HOUR,
    unless=_START,  # OASIS gives both, and only its GMT time is to be trusted.
    twin_of=PRICES,
    example=[
        {"node": "MALIN_5_N101", "market": "DAM", "trade_date": "2027-02-01", "hour_ending": "7"}
        | {"interval": "", "lmp": "51.10"}
    ],
)
