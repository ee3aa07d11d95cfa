"""Price files as OASIS or gridstatus writes them."""

from collections.abc import Sequence
from datetime import timedelta

from portal import markettime
from portal.files import cells, tables
from portal.files.cells import DateOrder
from portal.files.documents import Document, Table, Xml
from portal.files.tables import CellError, Column, Reader, Row
from portal.loading import FileKind
from portal.revisions.operations import EVERY_SC, Change, Tally, Values
from settlements.loaders import oasis_xml
from settlements.models import PRICE_STEPS, Market, Price

_MARKETS = {
    "RTM": Market.RTD,
    "RTD": Market.RTD,
    "REAL_TIME_5_MIN": Market.RTD,
    "RTPD": Market.FMM,
    "FMM": Market.FMM,
    "REAL_TIME_15_MIN": Market.FMM,
    "HASP": Market.HASP,
    "DAM": Market.DAM,
    "DAY_AHEAD_HOURLY": Market.DAM,
}
_NAME = cells.text(cells.ID_LENGTH)
_LMP = cells.number(-100_000, 100_000)
_UTC_NAMES = ("intervalstarttime_gmt", "interval_start_utc")


def _columns(header: Sequence[str] = ()) -> list[Column]:
    in_utc = any(name in header for name in _UTC_NAMES)
    return [
        Column(
            _UTC_NAMES[0],
            cells.instant(naive_is_utc=in_utc),
            aliases=(_UTC_NAMES[1], "interval_start"),
        ),
        Column("market_run_id", cells.one_of(_MARKETS), aliases=("market",)),
        Column("node", _NAME, aliases=("node_id", "location")),
        Column("prc", _LMP, aliases=("value", "mw", "lmp")),
        Column("tie", _NAME, optional=True, default=""),
    ]


def _resemblance(document: Document) -> float:
    if isinstance(document, Table):
        return tables.resemblance(document, _columns())
    return float(isinstance(document, Xml))


def _load(document: Document, change: Change, date_order: DateOrder | None) -> Tally:
    table = oasis_xml.as_table(document) if isinstance(document, Xml) else document
    assert isinstance(table, Table)
    header = tables.header_of(table, _columns())
    only = _lmp_rows(header)
    extra = [Column(only[0], _NAME)] if only else []
    reader = Reader(table, [*_columns(header), *extra])

    def read(row: Row) -> None:
        market, start = _MARKETS[row["market_run_id"]], row[_UTC_NAMES[0]]
        if markettime.floor(start, PRICE_STEPS[market]) != start:
            minutes = PRICE_STEPS[market] // timedelta(minutes=1)
            raise CellError(_UTC_NAMES[0], f"the start of a {minutes}-minute {market} interval")
        key = (row["node"], row["tie"], market.value, start)
        reader.keep(row, [key], (row["prc"],), names=["prc"])

    reader.each(read, only=only)
    reader.finish()
    return _store(change, reader.keyed)


def _lmp_rows(header: Sequence[str]) -> tuple[str, str] | None:
    """OASIS gives each component a row of its own. Only the LMP's is read."""
    if "lmp_type" in header:
        return "lmp_type", "LMP"
    if "lmp" in header:
        return None
    return "xml_data_item", "LMP_PRC"


def _store(change: Change, prices: dict[Values, Values]) -> Tally:
    by_node: dict[str, dict[Values, Values]] = {}
    for key, lmp in prices.items():
        by_node.setdefault(key[0], {})[key] = lmp
    tally = Tally()
    for node, rows in by_node.items():
        starts = [key[-1] for key in rows]
        existing = Price.objects.filter(node=node, interval_start__range=(min(starts), max(starts)))
        stored = change.store(
            existing, rows, key=["node", "tie", "market", "interval_start"], values=["lmp"]
        )
        if written := [key[-1] for key in stored.written]:
            first, last = map(markettime.trade_date, (min(written), max(written)))
            change.touch(EVERY_SC, markettime.DateRange(first, last))
        tally += stored.tally
    return tally


PRICES = FileKind(
    "prices",
    _resemblance,
    _load,
    if_empty="it holds no LMP rows; expected a price report with the LMP, not only its components",
)
