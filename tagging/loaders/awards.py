"""Read a table of awards into records, which ``award_checks`` then checks.

An award is the MW that one of CAISO's markets has scheduled for a market ID. The day-ahead market
comes first, then the hour-ahead scheduling process (HASP), the SC's answer in the Automated
Dispatch System (ADS), and last the fifteen-minute market (FMM). Each has a column.
"""

from functools import lru_cache

from portal.files import cells, units
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout
from portal.files.periods import Timing
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, Steps, anyone
from portal.masterfile import kinds
from portal.masterfile.records import NO_CONTRACT
from tagging.loaders import award_checks
from tagging.loaders.award_checks import AwardRecord
from tagging.operations import awards as operations
from tagging.rules import awards
from tagging.rules.award_pieces import Portion, Stated

MARKET_ID = Column(
    "market_id",
    cells.identifier,
    aliases="resource_id resource res_id resource_name transaction_id market_resource",
    about="A Resource ID, or a Transaction ID (which has a hyphen).",
)


def _megawatts(name: str, *, markets: str, other_alias: str = "", hint: str, about: str) -> Column:
    """Make a market's column. Its header may be any of ``markets``, with a word such as "award"."""
    endings = ("", "_mw", "_award", "_award_mw", "_schedule", "_sched", "_cleared")
    aliases = [f"{market}{ending}" for market in markets.split() for ending in endings]
    return Column(
        name,
        cells.signed_megawatts,
        optional=True,
        aliases=" ".join([*aliases, other_alias]),
        hint=hint,
        unit=units.MW,
        about=about,
    )


_MEASURES = (
    _megawatts(
        "da_mw",
        markets="da day_ahead dam ifm",
        hint="^da(?!t|ily|y)|dayahead|ifm",
        about="The day-ahead award. Blank is 0.",
    ),
    _megawatts(
        "hasp_mw",
        markets="hasp hour_ahead",
        hint="hasp|^ha|hourahead",
        about="The hour-ahead award. Blank is the day-ahead award.",
    ),
    _megawatts(
        "ads_mw",
        markets="ads accepted ads_accepted",
        hint="(?<!lo)ads|accept(?!ed(by|at|on|time))",
        about="What the SC accepted in ADS. Blank accepts the hour-ahead award.",
    ),
    _megawatts(
        "fmm_mw",
        markets="fmm rtpd",
        hint="fmm|rtpd|15min|fifteen",
        about="The fifteen-minute market's award.",
    ),
    _megawatts(
        "dispatch_mw",
        markets="exceptional_dispatch",
        other_alias="ed_mw",
        hint="dispatch(?!er|ed|time|date|type|id)|exceptional",
        about="An exceptional dispatch by an operator. It is rare.",
    ),
)
_BID_OPTION_SYNONYMS = {
    "self schedule hourly block": "self_block",
    "self scheduled hourly block": "self_block",
    "self hourly block": "self_block",
    "economic hourly block": "economic_block",
}
_PORTION_SYNONYMS = {
    "self schedule": Portion.SELF,
    "self scheduled": Portion.SELF,
    "self sched": Portion.SELF,
    "ss": Portion.SELF,
    "market award": Portion.MARKET,
    "economic": Portion.MARKET,
    "total": Portion.CLEARED,
}
_PRODUCT_SYNONYMS = {"energy": awards.ENERGY, "en": awards.ENERGY, "nonspin": "NSPN"}
_DECLINE_REASON_PLURALS = {f"{reason}s": reason for reason in awards.DECLINE_REASONS}
# A record states these beside its MW, if the table has them.
_DETAIL_COLUMNS = ("intertie", "direction", "bid_option", "priority", "decline_reason")


def _contract(cell: str, style: cells.Style) -> str:
    return NO_CONTRACT if cell.upper() == NO_CONTRACT else cells.identifier(cell, style)


LAYOUT = Layout(
    [
        kinds.SC,
        MARKET_ID,
        *period_columns(),
        Column(
            "product",
            cells.one_of(awards.PRODUCTS, _PRODUCT_SYNONYMS),
            optional=True,
            default=awards.ENERGY,
            aliases="product_type commodity",
            hint="prod",
            about="Energy, spinning or non-spinning reserve, or regulation. Blank is ENGY.",
        ),
        Column(
            "contract",
            _contract,
            optional=True,
            default=NO_CONTRACT,
            aliases="crn contract_id",
            hint="crn|contract",
            about="The CRN that it is scheduled under. Blank is NONE.",
        ),
        Column(
            "intertie",
            cells.identifier,
            optional=True,
            default="",
            aliases=kinds.INTERTIE.aliases,
            about="For a Transaction ID. A Resource ID's comes from the Master File.",
        ),
        Column(
            "direction",
            kinds.direction,
            optional=True,
            default="",
            aliases=kinds.DIRECTION.aliases,
            about="For a Transaction ID, like the intertie. An export's MW may be negative.",
        ),
        Column(
            "bid_option",
            cells.one_of(awards.BidOption, _BID_OPTION_SYNONYMS),
            aliases="bid_type bidding_option",
            kept=True,
            about="How it was bid, which decides the schedule that its tags must match.",
        ),
        Column(
            "priority",
            cells.one_of(awards.PRIORITIES),
            optional=True,
            default="",
            aliases="priority_type",
            about="An export's scheduling priority.",
        ),
        *_MEASURES,
        Column(
            "decline_reason",
            cells.one_of(awards.DECLINE_REASONS, _DECLINE_REASON_PLURALS),
            optional=True,
            default="",
            aliases="reason",
            about="Why the SC did not accept all of it in ADS.",
        ),
        Column(
            "portion",
            cells.one_of(Portion, _PORTION_SYNONYMS),
            optional=True,
            default=Portion.CLEARED,
            is_variant=True,
            told_by="self(sched(uled?)?)?|ss|market(award)?|economic|cleared|total",
            about="Self and market rows add up. A cleared row is already their sum.",
        ),
    ],
    measures=[column.name for column in _MEASURES],
    timing=Timing(by_quarter=("fmm_mw",)),
    key=("sc", "market_id", "product", "contract", "portion"),
    telling=("bid_option", "priority", "decline_reason"),
)


def read(load: Load) -> list[AwardRecord]:
    records: list[AwardRecord] = []
    load.reader(LAYOUT).each(lambda row: records.append(_record(row)))
    return records


def _record(row: Row) -> AwardRecord:
    assert row.period
    stated = []
    if not row.is_gap:
        stated += [(column, row[column]) for column in row.stated_among(_DETAIL_COLUMNS)]
    stated += [(column, row.quantity(column)) for column in row.stated_among(LAYOUT.measures)]
    return AwardRecord(
        sc=row["sc"],
        key=_shared_key(row["market_id"], row["product"], row["contract"]),
        period=row.period,
        stated=_shared_values(tuple(stated)),
        origin=row.origin,
        portion=row["portion"],
        is_gap=row.is_gap,
    )


# A month's file has a million rows, but few distinct keys and values. These two caches let equal
# ones share one object, which saves memory.
_shared_key = lru_cache(maxsize=65536)(awards.Key)


@lru_cache(maxsize=65536)
def _shared_values(stated: Stated) -> Stated:
    return stated


def _example(hour: str, **values: str) -> dict[str, str]:
    blank = {column.name: "" for column in LAYOUT.columns if not column.is_variant}
    where = {"sc": "ACME", "market_id": "ACME_MALIN_I_01", "trade_date": "2026-02-02"}
    return blank | where | {"hour_ending": hour, "bid_option": "economic_block"} | values


AWARDS = FileKind(
    "awards",
    "awards",
    Steps(read, award_checks.check, operations.store),
    LAYOUT,
    stores="awards",
    open_to=anyone,
    about="Each market's results may come in a file of their own. Leave out the columns that a "
    "file does not speak for: a blank cell clears the stored value.",
    example=[
        _example("7", da_mw="80", hasp_mw="100"),
        _example("8", hasp_mw="100", ads_mw="80", decline_reason="Unit Derate"),
        _example("9", interval="1", bid_option="economic", hasp_mw="60", fmm_mw="45"),
        _example(
            "7",
            market_id="ACME-MALIN-E-F-0001",
            intertie="MALIN",
            direction="export",
            priority="RTECON",
            hasp_mw="25",
        ),
    ],
)
