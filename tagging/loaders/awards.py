"""The awards table."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, lru_cache

from portal import exact
from portal.files import cells
from portal.files.errors import CellError, found
from portal.files.intervals import INTERVAL_COLUMNS, SeriesBuilder
from portal.files.layouts import Column, Layout
from portal.files.tables import Reader, Row
from portal.imports.kinds import FileKind, Load, anyone
from portal.masterfile import kinds
from portal.masterfile.queries import master_file
from portal.masterfile.records import NO_CONTRACT, MasterFile
from portal.revisions.operations import Tally, Values
from tagging.operations import awards as operations
from tagging.queries import awards as queries
from tagging.rules import awards

MARKET_ID = Column(
    "market_id",
    cells.identifier,
    aliases="resource_id resource res_id resource_name transaction_id market_resource",
)
_MEASURES = {  # With the usual synonyms, and what a header that is meant for each may hold.
    "da_mw": (
        "da day_ahead day_ahead_mw dam dam_mw ifm ifm_mw da_award da_award_mw da_schedule",
        "^da(?!t|ily|y)|dayahead|ifm",
    ),
    "hasp_mw": (
        "hasp hour_ahead hour_ahead_mw hasp_award hasp_award_mw hasp_schedule",
        "hasp|^ha|hourahead",
    ),
    "ads_mw": (
        "ads accepted accepted_mw ads_accepted ads_accepted_mw",
        "(?<!lo)ads|accept(?!ed(by|at|on|time))",
    ),
    "fmm_mw": ("fmm rtpd rtpd_mw fmm_award fmm_award_mw fmm_schedule", "fmm|rtpd|15min|fifteen"),
    "dispatch_mw": (
        "exceptional_dispatch exceptional_dispatch_mw ed_mw",
        "dispatch|exceptional|^(?!.*(total|price|limit|max|usd)).*mw",
    ),
}


def _optional(name: str, parse: cells.Parser, default: str = "", **more: str) -> Column:
    return Column(name, parse, optional=True, default=default, **more)  # type: ignore[arg-type]


LAYOUT = Layout(
    [
        kinds.SC,
        MARKET_ID,
        *INTERVAL_COLUMNS,
        _optional(
            "product",
            cells.one_of(awards.PRODUCTS, {"energy": awards.ENERGY, "nonspin": "NSPN"}),
            awards.ENERGY,
            aliases="product_type commodity",
            hint="prod",
        ),
        _optional(
            "contract",
            cells.identifier,
            NO_CONTRACT,
            aliases="crn contract_id",
            hint="crn|contract",
        ),
        _optional("intertie", cells.identifier, aliases=kinds.INTERTIE.aliases),
        _optional("direction", kinds.direction, aliases=kinds.DIRECTION.aliases),
        Column("bid_option", cells.one_of(awards.BidOption), aliases="bid_type bidding_option"),
        _optional("priority", cells.one_of(awards.PRIORITIES), aliases="priority_type"),
        *(
            Column(name, cells.megawatts, optional=True, aliases=aliases, hint=hint)
            for name, (aliases, hint) in _MEASURES.items()
        ),
        _optional(
            "decline_reason",
            cells.one_of(awards.DECLINE_REASONS, {f"{r}s": r for r in awards.DECLINE_REASONS}),
            aliases="reason",
        ),
    ],
    measures=list(_MEASURES),
)


def _load(load: Load) -> Tally:
    reader, registered, scs = load.reader(LAYOUT), master_file(), load.scs(supplying=True)
    builder = SeriesBuilder(awards.Terms._fields)
    transactions: dict[tuple[date, str, str], Row] = {}  # Each one's first row on a trade date.

    @cache
    def placement(sc: str, market_id: str, day: date, tie: str, direction: str) -> tuple[str, str]:
        if sc not in scs:
            raise CellError("sc", load.expected_sc(supplying=True))
        if not registered.is_transaction_id(market_id):
            _check_resource(registered, sc, market_id, day, tie, direction)
            return "", ""  # The Master File places it, on the day that it is settled.
        if tie not in registered.ties:
            raise CellError("intertie", "a known intertie, which a Transaction ID needs")
        if not direction:
            raise CellError("direction", "import or export, which a Transaction ID needs")
        return tie, direction

    def read(row: Row) -> None:
        sc, market_id = row["sc"], row["market_id"]
        place = placement(sc, market_id, row["trade_date"], row["intertie"], row["direction"])
        if any(place):
            first = transactions.setdefault((row["trade_date"], sc, market_id), row)
            if column := _misplaced(row, first["intertie"], first["direction"]):
                raise CellError(column, f"{first[column]}, as in row {first.number} for that day")
        megawatts = [None if row[name] is None else exact.fraction(row[name]) for name in _MEASURES]
        terms = awards.Terms(
            row["bid_option"], *place, row["priority"], row["decline_reason"], "", *megawatts
        )
        contract = NO_CONTRACT if row["contract"].upper() == NO_CONTRACT else row["contract"]
        builder.put_row(row, (sc, market_id, row["product"], contract), _slot(terms))

    reader.each(read)
    _check_stored_transactions(reader, transactions, builder.series)
    reader.finish()
    return operations.store(load.change, builder.series)


_slot = lru_cache(maxsize=65536)(awards.Terms.slot)  # Equal awards then share one string.


def _misplaced(row: Row, intertie: str, direction: str) -> str:
    """The column, if any, in which a row puts its Transaction ID somewhere else."""
    expected = {"intertie": intertie, "direction": direction}
    return next((column for column in expected if row[column] != expected[column]), "")


def _check_stored_transactions(
    reader: Reader,
    transactions: Mapping[tuple[date, str, str], Row],
    series: Mapping[Values, Sequence[str]],
) -> None:
    """A day has one place for a Transaction ID, so the hours that a file leaves must agree."""
    for stored in queries.of_market_ids(transactions):
        row = transactions[stored.trade_date, stored.sc_id, stored.market_id]
        given = series.get((stored.trade_date, stored.sc_id, *stored.value.key))
        kept = (t for slot, t in enumerate(stored.value.terms) if t and not (given and given[slot]))
        terms = next((terms for terms in kept if terms.intertie), None)
        if terms and (column := _misplaced(row, terms.intertie, terms.direction)):
            expected = f"{getattr(terms, column)}, as in its other awards of {stored.trade_date}"
            cause = f"{found(row[column])}; expected {expected}. Correct them all in one file"
            reader.refuse(row, column, cause)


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


AWARDS = FileKind(
    "awards",
    "awards",
    _load,
    LAYOUT,
    open_to=anyone,
    example=[
        dict.fromkeys((column.name for column in LAYOUT.columns), "")
        | {"sc": "ACME", "market_id": "ACME_MALIN_I_01", "trade_date": "2027-02-01"}
        | {"hour_ending": "7", "bid_option": "economic_block", "da_mw": "80", "hasp_mw": "100"}
    ],
)
