"""The awards table."""

from collections.abc import Iterable
from datetime import date
from functools import cache

from portal.files import cells
from portal.files.intervals import INTERVAL_COLUMNS, starts_of
from portal.files.tables import CellError, Column, Reader, Row
from portal.loading import table_kind
from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.masterfile.records import NO_CONTRACT, Direction, MasterFile
from portal.revisions.operations import Change, Tally, Values
from tagging import models
from tagging.rules import awards

_MW = ("da_mw", "hasp_mw", "ads_mw", "fmm_mw", "dispatch_mw")
_AS_GIVEN = ("bid_option", "priority", *_MW, "decline_reason")
_VALUES = ("trade_date", "intertie", "direction", *_AS_GIVEN)

COLUMNS = (
    Column("sc", cells.identifier),
    Column("market_id", cells.identifier),
    *INTERVAL_COLUMNS,
    Column("product", cells.one_of(awards.PRODUCTS), optional=True, default=awards.ENERGY),
    Column("contract", cells.identifier, optional=True, default=NO_CONTRACT),
    Column("intertie", cells.identifier, optional=True, default=""),
    Column("direction", cells.one_of(Direction), optional=True, default=""),
    Column("bid_option", cells.one_of(awards.BidOption)),
    Column("priority", cells.one_of(awards.PRIORITIES), optional=True, default=""),
    *(Column(name, cells.megawatts, optional=True) for name in _MW),
    Column("decline_reason", cells.one_of(awards.DECLINE_REASONS), optional=True, default=""),
)


def _load(reader: Reader, change: Change) -> Tally:
    registered = master_file()
    transactions: dict[tuple[str, str, date], tuple[str, str]] = {}

    @cache
    def placement(sc: str, market_id: str, day: date, tie: str, direction: str) -> tuple[str, str]:
        if sc not in registered.pse_codes:
            raise CellError("sc", "an SC that has been loaded")
        if not registered.is_transaction_id(market_id):
            _check_resource(registered, sc, market_id, day, tie, direction)
            return "", ""  # The Master File places it, on the day that it is settled.
        if tie not in registered.ties:
            raise CellError("intertie", "a known intertie, which a Transaction ID needs")
        if not direction:
            raise CellError("direction", "import or export, which a Transaction ID needs")
        first = transactions.setdefault((sc, market_id, day), (tie, direction))
        if first != (tie, direction):
            column = "intertie" if first[0] != tie else "direction"
            raise CellError(column, f"an {first[1]} at {first[0]}, as earlier that day")
        return first

    def read(row: Row) -> None:
        sc, market_id, day = row["sc"], row["market_id"], row["trade_date"]
        place = placement(sc, market_id, day, row["intertie"], row["direction"])
        contract = NO_CONTRACT if row["contract"].upper() == NO_CONTRACT else row["contract"]
        keys = ((sc, market_id, row["product"], contract, start) for start in starts_of(row))
        reader.keep(row, keys, (day, *place, *(row[name] for name in _AS_GIVEN)), names=_VALUES)

    reader.each(read)
    reader.finish()

    tally = Tally()
    for (sc, day), rows in _by_sc_and_day(reader.keyed.items()).items():
        existing = models.Award.objects.filter(sc=sc, trade_date=day)
        stored = change.store(existing, rows, key=models.Award.KEY, values=_VALUES)
        if stored.written:
            change.touch(sc, DateRange(day, day))
        tally += stored.tally
    return tally


def _check_resource(
    registered: MasterFile, sc: str, resource_id: str, day: date, tie: str, direction: str
) -> None:
    resource = registered.resource(sc, resource_id, day)
    if resource is None:
        expected = f"an approved resource of {sc} on {day}, or a Transaction ID (with a hyphen)"
        raise CellError("market_id", expected)
    in_force = registered.intertie_of(resource, day)
    if tie not in {"", resource.intertie, in_force}:
        raise CellError("intertie", f"a blank or {in_force}, as in the Master File")
    if direction not in {"", resource.direction}:
        raise CellError("direction", f"a blank or {resource.direction}, as in the Master File")


def _by_sc_and_day(
    rows: Iterable[tuple[Values, Values]],
) -> dict[tuple[str, date], dict[Values, Values]]:
    groups: dict[tuple[str, date], dict[Values, Values]] = {}
    for key, values in rows:
        groups.setdefault((key[0], values[0]), {})[key] = values
    return groups


AWARDS = table_kind("awards", COLUMNS, _load)
