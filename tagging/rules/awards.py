"""Market awards: one trade date of one market ID, product and contract."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple

from portal import exact, markettime
from portal.exact import ZERO, Fraction

ENERGY = "ENGY"
RESERVES = ("SPIN", "NSPN")
REGULATION = "REGU"
PRODUCTS = (ENERGY, *RESERVES, REGULATION)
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
HOURLY_BLOCKS = {*MEASURED_AGAINST_HASP, BidOption.BLOCK_SINGLE_CHANGE}


_LATE = " late"


def answer_note(*, by_phone: bool, is_late: bool) -> str:
    """As it is stored: ``portal`` or ``phone``, and then ``late`` if it came after T-40."""
    return ("phone" if by_phone else "portal") + (_LATE if is_late else "")


class Terms(NamedTuple):
    """One interval's award. MW are as loaded: ``None`` is a blank cell."""

    bid_option: str
    intertie: str = ""  # With the direction, for a Transaction ID only.
    direction: str = ""
    priority: str = ""
    decline_reason: str = ""
    answered: str = ""  # How an ADS value came that was not loaded. See ``answer_note``.
    da_mw: Fraction | None = None
    hasp_mw: Fraction | None = None
    ads_mw: Fraction | None = None
    fmm_mw: Fraction | None = None
    dispatch_mw: Fraction | None = None

    @property
    def day_ahead(self) -> Fraction:
        return ZERO if self.da_mw is None else self.da_mw

    @property
    def hasp(self) -> Fraction:
        return self.day_ahead if self.hasp_mw is None else self.hasp_mw

    @property
    def ads(self) -> Fraction:
        """Silence accepts."""
        return self.hasp if self.ads_mw is None else self.ads_mw

    @property
    def is_answered_late(self) -> bool:
        return self.answered.endswith(_LATE)

    @property
    def scheduled(self) -> Fraction:
        """The market's schedule. HASP stands in where there is no FMM schedule yet."""
        if self.bid_option in MEASURED_AGAINST_HASP or self.fmm_mw is None:
            return self.hasp
        return self.fmm_mw

    @property
    def reference(self) -> Fraction:
        """What a tag is measured against. An exceptional dispatch outranks the market."""
        return self.scheduled if self.dispatch_mw is None else self.dispatch_mw

    @property
    def accepted(self) -> Fraction:
        """What is to flow. An ADS answer stands until a later market gives another schedule."""
        return self.ads if self.reference == self.hasp else self.reference

    def slot(self) -> str:
        return "\t".join(
            value if isinstance(value, str) else "" if value is None else exact.plain(value)
            for value in self
        )


_FIRST_MW = Terms._fields.index("da_mw")


@lru_cache(maxsize=65536)
def terms_in(slot: str) -> Terms | None:
    if not slot:
        return None
    texts = slot.split("\t")
    megawatts = [exact.fraction(text) if text else None for text in texts[_FIRST_MW:]]
    return Terms._make([*texts[:_FIRST_MW], *megawatts])


@lru_cache(maxsize=65536)
def without_real_time_mw(slot: str) -> Terms | None:
    """All that the rule book reads of a static tag's own award."""
    terms = terms_in(slot)
    return terms and terms._replace(
        hasp_mw=None, ads_mw=None, fmm_mw=None, decline_reason="", answered=""
    )


class Key(NamedTuple):
    """Within an SC, what an award and a tag meet on."""

    market_id: str
    product: str
    contract: str


@dataclass(frozen=True)
class Award:
    key: Key
    trade_date: date
    slots: Sequence[str]

    @cached_property
    def terms(self) -> list[Terms | None]:
        """By slot."""
        return list(map(terms_in, self.slots))

    @cached_property
    def distinct(self) -> list[Terms]:
        return [terms for slot in dict.fromkeys(self.slots) if (terms := terms_in(slot))]

    @property
    def scheduled_mwh(self) -> Fraction:
        counted = ((terms_in(slot), count) for slot, count in Counter(self.slots).items())
        return sum([terms.scheduled * count for terms, count in counted if terms], ZERO) / 4

    def intervals(self) -> Iterator[tuple[datetime, Terms]]:
        pairs = zip(markettime.intervals(self.trade_date), self.terms, strict=True)
        return ((start, terms) for start, terms in pairs if terms)


@dataclass(frozen=True)
class AwardBook:
    """One SC's awards, indexed for the questions that the rules ask."""

    awards: Sequence[Award] = ()

    def on(self, day: date, market_id: str) -> Sequence[Award]:
        return self._by_day.get(day, {}).get(market_id, ())

    def at(self, instant: datetime, key: Key) -> Terms | None:
        for award in self.on(markettime.trade_date(instant), key.market_id):
            if award.key == key:
                return award.terms[markettime.slot_of(instant)]
        return None

    def market_ids(self, day: date) -> list[str]:
        return list(self._by_day.get(day, ()))

    def has_hasp_results(self, hour: datetime) -> bool:
        first = markettime.slot_of(hour)
        return any(
            (terms := terms_in(slot)) and terms.hasp_mw is not None
            for awards in self._by_day.get(markettime.trade_date(hour), {}).values()
            for award in awards
            for slot in award.slots[first : first + 4]
        )

    @cached_property
    def _by_day(self) -> Mapping[date, Mapping[str, Sequence[Award]]]:
        index: dict[date, dict[str, list[Award]]] = defaultdict(dict)
        for award in self.awards:
            index[award.trade_date].setdefault(award.key.market_id, []).append(award)
        return dict(index)
