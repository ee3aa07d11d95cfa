"""Price files as OASIS or gridstatus writes them, or by trade date and hour."""

import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache, partial

from portal import markettime
from portal.files import cells, times, units
from portal.files.errors import CellError, FileError, within
from portal.files.formats import Table, Xml
from portal.files.intervals import HOUR_COLUMNS, INTERVAL, SeriesBuilder
from portal.files.layouts import Column, Header, Layout
from portal.files.options import Options
from portal.files.periods import Timing
from portal.files.tables import Reader, Row
from portal.imports.kinds import FileKind, Load, Steps
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Series, Tally
from portal.revisions.queries import stored_slots
from settlements.loaders import gridstatus, oasis_xml
from settlements.models import PRICE_STEPS, Market, Price

_MARKETS = {
    "RTM": "RTD",
    "REAL_TIME_5_MIN": "RTD",
    "RTPD": "FMM",
    "REAL_TIME_15_MIN": "FMM",
    "DAY_AHEAD_HOURLY": "DAM",
    "DA": "DAM",
    "IFM": "DAM",
    "DAY_AHEAD": "DAM",
}
_NAME = cells.text(cells.ID_LENGTH)


def _is_lmp(cell: str, style: cells.Style) -> bool:
    """OASIS gives each component a row of its own. Only the LMP's is read."""
    if not re.fullmatch(r"[A-Za-z_]+", cell):
        raise ValueError("LMP, or the name of a component such as MCC")
    return cells.loosely(cell) in {"lmp", "lmpprc"}


_COLUMNS = (
    Column(
        "market",
        cells.one_of(Market.values, _MARKETS),
        aliases="market_run_id",
        about="RTD is priced every 5 minutes, FMM and HASP every 15, and DAM by the hour.",
    ),
    Column(
        "node",
        _NAME,
        aliases="node_id location pnode price_node",
        about="The price node, as OASIS names it.",
    ),
    Column(
        "tie", _NAME, optional=True, default="", about="The tie, if the node has a price for each."
    ),
    Column(
        "lmp",
        cells.price,
        aliases="prc value mw price lmp_mwh lmp_usd_mwh price_mwh",
        unit=units.PRICE,
        about="The locational marginal price, in $/MWh.",
    ),
    Column(
        "lmp_type",
        _is_lmp,
        optional=True,
        aliases="xml_data_item component",
        about="If it is there, only the rows that say LMP are read.",
    ),
)
_START = Column(
    "interval_start",
    times.table_instant,
    aliases="intervalstarttime_gmt interval_start_utc interval_start_gmt interval_start_time "
    "interval_start_pt interval_start_ppt interval_start_pacific interval_start_local",
    unit=units.TIME,
    about="When the interval starts. With no offset, it is Pacific time.",
)
# OASIS's and gridstatus's other columns repeat those above, or hold the LMP's components.
_USUAL_EXTRAS = (
    "interval(end|start).*|opr(dt|hr|interval)|node(id|idxml)?|xmldataitem|pnoderesmrid|grptype"
    "|pos|group|time|location(type)?|energy|congestion|loss|ghg|unnamed0"
)
BY_INSTANT = Layout(
    [*_COLUMNS, replace(_START, aliases=f"{_START.aliases} start start_time interval_beginning")],
    only="lmp_type",
    usual_extras=_USUAL_EXTRAS,
)
BY_HOUR = Layout(
    [
        *_COLUMNS,
        *HOUR_COLUMNS,
        replace(
            INTERVAL,
            parse=cells.whole_number(0, 12),
            hint="",
            about="1 to 12 for RTD, 1 to 4 for FMM and HASP, and blank for DAM.",
        ),
    ],
    measures=["lmp"],
    only="lmp_type",
    timing=Timing(grid=markettime.HOUR),
    usual_extras=_USUAL_EXTRAS,
)


def _read_by_instant(load: Load) -> SeriesBuilder:
    _refuse_other_reports(load)
    builder = SeriesBuilder(["lmp"])
    for reader in _readers(load):
        for market, node, tie, lmp, _, start in reader.values():
            try:
                day, size, index = _place(market, start)
                builder.put((day, node, market, tie), size, index, lmp, reader.number)
            except CellError as error:
                reader.reject(error)
    return builder


def _readers(load: Load) -> list[Reader]:
    """gridstatus's HASP tables name no market, so they get a reader that is told it."""
    tables: list[Table] = []
    hasp_tables: list[Table] = []
    for document in load.documents:
        if isinstance(document, Xml):
            tables.append(oasis_xml.Report(document))
        elif isinstance(document, Table):
            is_hasp = not load.options.values.get("market") and gridstatus.is_hasp(document)
            (hasp_tables if is_hasp else tables).append(document)
    readers = [load.reader(BY_INSTANT, tables)]
    if hasp_tables:
        as_hasp = Options(values={"market": Market.HASP.value}).over(load.options)
        readers.append(replace(load, options=as_hasp).reader(BY_INSTANT, hasp_tables))
        load.notes += (within(table.part, gridstatus.READ_AS_HASP) for table in hasp_tables)
    return readers


def _read_by_hour(load: Load) -> SeriesBuilder:
    builder = SeriesBuilder(["lmp"])

    def read(row: Row) -> None:
        assert row.period
        for hour in markettime.steps(*row.period, markettime.HOUR):
            day, size, index = _place(row["market"], _start(row["market"], hour, row["interval"]))
            key = (day, row["node"], row["market"], row["tie"])
            builder.put(key, size, index, row["lmp"], row.number)

    load.reader(BY_HOUR).each(read)
    return builder


@lru_cache(maxsize=65536)
def _place(market: str, start: datetime) -> tuple[date, int, int]:
    """The trade date of a price, the length of its series, and its index in that."""
    day, step = markettime.trade_date(start), PRICE_STEPS[market]
    index, rest = divmod(start - markettime.day_start(day), step)
    if rest:
        expected = f"the start of a {step // timedelta(minutes=1)}-minute {market} interval"
        raise CellError(_START.name, expected)
    return day, markettime.HOUR * len(markettime.hours(day)) // step, index


def _start(market: str, hour: datetime, interval: int | None) -> datetime:
    count = markettime.HOUR // PRICE_STEPS[market]
    if (interval or 0) > count or (count > 1 and not interval):
        raise CellError("interval", f"an interval from 1 to {count}, for {market}")
    return hour + PRICE_STEPS[market] * ((interval or 1) - 1)


def _refuse_other_reports(load: Load) -> None:
    for table in load.documents:
        if isinstance(table, Table):
            header = Header.of(table, BY_INSTANT, load.mapping)
            if "xmldataitem" in header.names and not {"node", "lmp"} <= header.places.keys():
                at = header.names.index("xmldataitem")
                items = {row[at] for n, row in table.head if n > header.number and len(row) > at}
                name = table.part or ", ".join(sorted(items)[:5])
                raise FileError(f"this is another OASIS report ({name}), and holds no LMPs")


def _check(load: Load, builder: SeriesBuilder) -> Series:
    load.finish()
    if not builder.series:
        raise FileError("it holds no LMP rows; expected a price report with the LMP itself")
    for key, stored in stored_slots(Price, builder.series):
        day, node, market, _ = key
        for index, (before, after) in enumerate(zip(stored, builder.series[key], strict=True)):
            if after and after != before:
                start = markettime.day_start(day) + index * PRICE_STEPS[market]
                where = partial(_price_name, node, market, start)
                load.corrections.compare("lmp", before, after, where=where)
    return builder.series


def _price_name(node: str, market: str, start: datetime) -> str:
    return f"{node} {market} {markettime.pacific_text(start)}"


def _store(change: Change, series: Series) -> Tally:
    tally, changed = change.overlay(Price, series, key=Price.KEY)
    for trade_date, node, market, _ in changed:
        if market != Market.HASP:
            change.touch(Touch.Scope.NODE, node, markettime.one_day(trade_date))
    return tally


def _example(market: str, lmp: str, **when: str) -> dict[str, str]:
    return {"node": "MALIN_5_N101", "market": market, **when, "lmp": lmp}


PRICES = FileKind(
    "prices",
    "prices",
    Steps(_read_by_instant, _check, _store),
    BY_INSTANT,
    stores="prices",
    also=Xml,
    recognises=oasis_xml.is_oasis,
    about="OASIS downloads load as they are. A 15-minute charge needs all three of its RTD prices.",
    example=[
        _example("FMM", "48.25", interval_start="2026-02-02T06:00:00-08:00"),
        _example("RTD", "46.10", interval_start="2026-02-02T06:00:00-08:00"),
        _example("RTD", "52.75", interval_start="2026-02-02T06:05:00-08:00"),
        _example("RTD", "49.40", interval_start="2026-02-02T06:10:00-08:00"),
        _example("DAM", "51.10", interval_start="2026-02-02T06:00:00-08:00"),
    ],
)
HOURLY_PRICES = FileKind(
    "hourly-prices",
    "prices by hour",
    Steps(_read_by_hour, _check, _store),
    BY_HOUR,
    unless=_START,  # OASIS gives both, and only its GMT time is to be trusted.
    twin_of=PRICES,
    stores="prices",
    about="A 15-minute charge needs all three of its RTD prices.",
    example=[
        _example(market, lmp, trade_date="2026-02-02", hour_ending="7", interval=interval)
        for market, interval, lmp in (
            ("DAM", "", "51.10"),
            ("FMM", "2", "47.80"),
            ("RTD", "4", "45.05"),
            ("RTD", "5", "44.90"),
            ("RTD", "6", "50.30"),
        )
    ],
)
