"""A market award for one 15-minute interval."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum, auto
from functools import cached_property

from portal import markettime

ENERGY = "ENGY"
RESERVES = ("SPIN", "NSPN")
PRODUCTS = (ENERGY, *RESERVES, "REGU")
PRIORITIES = ("DAPT", "DALPT", "DAECON", "RTPT", "RTLPT", "RTECON")
DECLINE_REASONS = (  # IDS 6.1
    "Bad Bid Submitted",
    "Economic Consideration",
    "Line Down",
    "No Available Transmission",
    "Unit Derate",
)


class BidOption(StrEnum):
    SELF_BLOCK = auto()
    ECONOMIC_BLOCK = auto()
    BLOCK_SINGLE_CHANGE = auto()
    ECONOMIC = auto()
    VARIABLE = auto()
    DYNAMIC = auto()


# IDS figure 13
MEASURED_AGAINST_HASP = {BidOption.SELF_BLOCK, BidOption.ECONOMIC_BLOCK}
MEASURED_AGAINST_FMM = {BidOption.BLOCK_SINGLE_CHANGE, BidOption.ECONOMIC, BidOption.VARIABLE}


@dataclass(frozen=True, slots=True)
class Award:
    """MW are as loaded: ``None`` is a blank cell."""

    market_id: str
    product: str
    contract: str
    interval_start: datetime
    bid_option: str
    intertie: str = ""  # With the direction, for a Transaction ID only.
    direction: str = ""
    priority: str = ""
    da_mw: Decimal | None = None
    hasp_mw: Decimal | None = None
    ads_mw: Decimal | None = None
    fmm_mw: Decimal | None = None
    dispatch_mw: Decimal | None = None
    decline_reason: str = ""


AWARD_FIELDS = [field.name for field in fields(Award)]


@dataclass(frozen=True)
class AwardBook:
    """One SC's awards, indexed for the questions that the rules ask."""

    awards: Sequence[Award] = ()

    def on(self, day: date, market_id: str) -> Sequence[Award]:
        return self._by_day.get((day, market_id), ())

    def has_hasp_results(self, hour: datetime) -> bool:
        return hour in self._hasp_hours

    @cached_property
    def _by_day(self) -> Mapping[tuple[date, str], Sequence[Award]]:
        index = defaultdict(list)
        for award in self.awards:
            day = markettime.position(award.interval_start).trade_date
            index[day, award.market_id].append(award)
        return dict(index)

    @cached_property
    def _hasp_hours(self) -> set[datetime]:
        starts = {award.interval_start for award in self.awards if award.hasp_mw is not None}
        return {markettime.floor(start, markettime.HOUR) for start in starts}
