"""Read prices as OASIS or gridstatus writes them, or by trade date and hour.

A price is a locational marginal price (LMP): what a MWh costs at one node of the grid, in one
market's interval. ``price_checks`` checks and stores them.
"""

import re
from dataclasses import replace
from datetime import datetime
from functools import partial

from portal import markettime
from portal.files import cells, times, units
from portal.files.errors import CellError, FileError, within
from portal.files.formats import FileTable, Xml
from portal.files.intervals import HOUR_COLUMNS, INTERVAL
from portal.files.layouts import Column, Header, Layout
from portal.files.options import Options
from portal.files.periods import Timing
from portal.files.tables import Reader, Row
from portal.imports.kinds import FileKind, Load, Steps
from settlements.loaders import gridstatus, oasis_xml, price_checks
from settlements.loaders.price_checks import PriceRecords
from settlements.models import PRICE_STEPS, Market

_MARKET_SYNONYMS = {
    "RTM": "RTD",
    "REAL_TIME_5_MIN": "RTD",
    "RTPD": "FMM",
    "REAL_TIME_15_MIN": "FMM",
    "DAY_AHEAD_HOURLY": "DAM",
    "DA": "DAM",
    "IFM": "DAM",
    "DAY_AHEAD": "DAM",
}
_node_name = cells.text(cells.ID_LENGTH)


def _is_lmp(cell: str, style: cells.Style) -> bool:
    """OASIS gives each component a row of its own. Only the LMP's is read."""
    if not re.fullmatch(r"[A-Za-z_]+", cell):
        raise ValueError("LMP, or the name of a component such as MCC")
    return cells.loosely(cell) in {"lmp", "lmpprc"}


_COLUMNS = (
    Column(
        "market",
        cells.one_of(Market.values, _MARKET_SYNONYMS),
        aliases="market_run_id",
        about="RTD is priced every 5 minutes, FMM and HASP every 15, and DAM by the hour.",
    ),
    Column(
        "node",
        _node_name,
        aliases="node_id location pnode price_node",
        about="The price node, as OASIS names it.",
    ),
    Column(
        "tie",
        _node_name,
        optional=True,
        default="",
        about="The tie, if the node has a price for each.",
    ),
    Column(
        "lmp",
        cells.price,
        aliases="prc value mw price lmp_mwh lmp_usd_mwh price_mwh",
        unit=units.PRICE,
        needs_no_parsing=cells.PLAIN_PRICE,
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


def _read_by_instant(load: Load) -> PriceRecords:
    _refuse_other_reports(load)
    prices = PriceRecords()
    for reader in _readers(load):
        # A download has a million rows, so this takes their bare values and makes no ``Row``.
        for market, node, tie, lmp, _lmp_type, start in reader.values():
            try:
                prices.add(market, node, tie, start, lmp, reader.number)
            except CellError as error:
                reader.reject(error)
    return prices


def _readers(load: Load) -> list[Reader]:
    """gridstatus's HASP tables name no market, so they get a reader that is told it."""
    is_market_given = bool(load.options.values.get("market"))
    tables: list[FileTable] = []
    hasp_tables: list[FileTable] = []
    for document in load.documents:
        if isinstance(document, Xml):
            tables.append(oasis_xml.PriceReport(document))
        elif isinstance(document, FileTable):
            if not is_market_given and gridstatus.is_hasp(document):
                hasp_tables.append(document)
            else:
                tables.append(document)

    readers = [load.reader(BY_INSTANT, tables)]
    if hasp_tables:
        as_hasp = Options(values={"market": Market.HASP.value}).over(load.options)
        readers.append(replace(load, options=as_hasp).reader(BY_INSTANT, hasp_tables))
        load.notes += (within(table.part, gridstatus.READ_AS_HASP) for table in hasp_tables)
    return readers


def _refuse_other_reports(load: Load) -> None:
    """OASIS's other reports look much like prices, so they get a message that names them."""
    for table in load.documents:
        if not isinstance(table, FileTable):
            continue
        header = Header.of(table, BY_INSTANT, load.mapping)
        is_from_oasis = "xmldataitem" in header.names
        holds_prices = "node" in header.places and "lmp" in header.places
        if is_from_oasis and not holds_prices:
            name = table.part or ", ".join(_first_data_items(header))
            raise FileError(f"this is another OASIS report ({name}), and holds no LMPs")


def _first_data_items(header: Header) -> list[str]:
    """Name a few of the things that an OASIS report's first rows measure."""
    place = header.names.index("xmldataitem")
    items = {row[place] for row in header.sample if len(row) > place}
    return sorted(items)[:5]


def _read_by_hour(load: Load) -> PriceRecords:
    prices = PriceRecords()
    load.reader(BY_HOUR).each(partial(_add_hourly_row, prices))
    return prices


def _add_hourly_row(prices: PriceRecords, row: Row) -> None:
    """A row may be for a range of hours, and then gives its price to each of them."""
    assert row.period
    for hour in markettime.steps(row.period.start, row.period.stop, markettime.HOUR):
        start = _start_of_interval(row["market"], hour, row["interval"])
        prices.add(row["market"], row["node"], row["tie"], start, row["lmp"], row.number)


def _start_of_interval(market: str, hour: datetime, interval: int | None) -> datetime:
    step = PRICE_STEPS[market]
    intervals_per_hour = markettime.HOUR // step
    if not interval and intervals_per_hour == 1:
        return hour
    if not interval or interval > intervals_per_hour:
        raise CellError("interval", f"an interval from 1 to {intervals_per_hour}, for {market}")
    return hour + (interval - 1) * step


def _example(market: str, lmp: str, **when: str) -> dict[str, str]:
    return {"node": "MALIN_5_N101", "market": market, **when, "lmp": lmp}


PRICES = FileKind(
    "prices",
    "prices",
    Steps(_read_by_instant, price_checks.check, price_checks.store),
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
    Steps(_read_by_hour, price_checks.check, price_checks.store),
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
