"""Market awards: the MW that CAISO's markets have scheduled an SC to import or export.

An award is refined as its hour nears. The day-ahead market gives the first figure, and the
hour-ahead scheduling process (HASP) the next. The SC accepts or declines that one in the automated
dispatch system (ADS). The fifteen-minute market (FMM) then gives a figure for each interval, and an
operator can overrule them all with an exceptional dispatch.
"""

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
DECLINE_REASONS = (  # An SC must give one of these to turn an award down (IDS 6.1).
    "Bad Bid Submitted",
    "Economic Consideration",
    "Line Down",
    "No Available Transmission",
    "Unit Derate",
)


class BidOption(StrEnum):
    """How the SC bid, which decides how late the market can still change the award."""

    SELF_BLOCK = auto()
    ECONOMIC_BLOCK = auto()
    BLOCK_SINGLE_CHANGE = auto()
    ECONOMIC = auto()
    VARIABLE = auto()
    DYNAMIC = auto()


# An award for a whole hour is fixed by HASP. The others can move every 15 minutes, so their tags
# are measured against the FMM (IDS figure 13).
MEASURED_AGAINST_HASP = {BidOption.SELF_BLOCK, BidOption.ECONOMIC_BLOCK}
MEASURED_AGAINST_FMM = {BidOption.BLOCK_SINGLE_CHANGE, BidOption.ECONOMIC, BidOption.VARIABLE}
HOURLY_BLOCKS = {*MEASURED_AGAINST_HASP, BidOption.BLOCK_SINGLE_CHANGE}


_INTERVALS_IN_AN_HOUR = 4
_LATE = " late"


def answer_note(*, by_phone: bool, is_late: bool) -> str:
    """Describe how an SC's answer to an award came in, for ``Terms.answered``.

    The note is ``portal`` or ``phone``, followed by ``late`` if the answer came after T-40.
    """
    return ("phone" if by_phone else "portal") + (_LATE if is_late else "")


class Terms(NamedTuple):
    """One interval's award.

    The fields that end in ``_mw`` are as they were loaded, with ``None`` for a blank cell. The
    properties fill in the blanks. The order of the fields is a stored format.
    """

    bid_option: str
    # Only a Transaction ID's award states these two. A Resource ID's are in the Master File.
    intertie: str = ""
    direction: str = ""
    priority: str = ""
    decline_reason: str = ""
    answered: str = ""  # This is an ``answer_note``, unless the ADS value came from a file.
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
        """The hour-ahead award. Where HASP gave none, the day-ahead award stands."""
        return self.day_ahead if self.hasp_mw is None else self.hasp_mw

    @property
    def ads(self) -> Fraction:
        """The MW that the SC accepted. If it does not answer, ADS accepts the award for it."""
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
        """The MW that a tag is measured against. An exceptional dispatch outranks the market."""
        return self.scheduled if self.dispatch_mw is None else self.dispatch_mw

    @property
    def accepted(self) -> Fraction:
        """The MW that should flow. The SC's answer in ADS stands until a later schedule differs
        from the HASP award that it answered.
        """
        return self.ads if self.reference == self.hasp else self.reference

    def slot(self) -> str:
        """Write the terms as they are stored. ``terms_in`` reads them back."""
        return "\t".join(map(_stored_text, self))


def _stored_text(value: str | Fraction | None) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else exact.plain(value)


# In a slot, the text fields come first, and every field from this position on is in MW.
_FIRST_MW = Terms._fields.index("da_mw")


@lru_cache(maxsize=65536)
def terms_in(slot: str) -> Terms | None:
    """Read a stored slot. A blank one means that the interval has no award."""
    if not slot:
        return None
    texts = slot.split("\t")
    megawatts = [exact.fraction(text) if text else None for text in texts[_FIRST_MW:]]
    return Terms._make([*texts[:_FIRST_MW], *megawatts])


@lru_cache(maxsize=65536)
def without_real_time_mw(slot: str) -> Terms | None:
    """Read a slot without the values that arrive hour by hour, from HASP, ADS and the FMM.

    If two slots are equal without them, the change from one to the other is only in real-time MW,
    and most tags need not be checked again.
    """
    terms = terms_in(slot)
    if terms is None:
        return None
    return terms._replace(hasp_mw=None, ads_mw=None, fmm_mw=None, decline_reason="", answered="")


class Key(NamedTuple):
    """What an award and a tag of the same SC must share to be matched with each other."""

    market_id: str
    product: str
    contract: str


@dataclass(frozen=True)
class Award:
    """One trade date of awards under one key, with a stored slot for each 15-minute interval."""

    key: Key
    trade_date: date
    slots: Sequence[str]

    @cached_property
    def terms(self) -> list[Terms | None]:
        """The terms in each slot, or ``None`` where the interval has no award."""
        return list(map(terms_in, self.slots))

    @cached_property
    def distinct(self) -> list[Terms]:
        """Each different set of terms that the day holds, in the order that they first appear."""
        return [terms for slot in dict.fromkeys(self.slots) if (terms := terms_in(slot))]

    @property
    def scheduled_mwh(self) -> Fraction:
        total_mw = ZERO
        for slot, count in Counter(self.slots).items():
            if terms := terms_in(slot):
                total_mw += terms.scheduled * count
        return total_mw / _INTERVALS_IN_AN_HOUR

    def intervals(self) -> Iterator[tuple[datetime, Terms]]:
        """Yield the start and the terms of each interval that has an award."""
        pairs = zip(markettime.intervals(self.trade_date), self.terms, strict=True)
        return ((start, terms) for start, terms in pairs if terms)


@dataclass(frozen=True)
class AwardBook:
    """One SC's awards, indexed for the questions that the rules ask."""

    awards: Sequence[Award] = ()

    def on(self, day: date, market_id: str) -> Sequence[Award]:
        """Return a market ID's awards on a trade date, one for each product and contract."""
        return self._by_day.get(day, {}).get(market_id, ())

    def at(self, instant: datetime, key: Key) -> Terms | None:
        """Return the terms of the interval that holds the instant, if it has an award."""
        for award in self.on(markettime.trade_date(instant), key.market_id):
            if award.key == key:
                return award.terms[markettime.slot_of(instant)]
        return None

    def market_ids(self, day: date) -> list[str]:
        return list(self._by_day.get(day, ()))

    def has_hasp_results(self, hour: datetime) -> bool:
        """Whether any of the SC's awards has a HASP value in that hour, so HASP must have run."""
        first_slot = markettime.slot_of(hour)
        slots_of_hour = slice(first_slot, first_slot + _INTERVALS_IN_AN_HOUR)
        for awards in self._by_day.get(markettime.trade_date(hour), {}).values():
            for award in awards:
                for slot in award.slots[slots_of_hour]:
                    terms = terms_in(slot)
                    if terms and terms.hasp_mw is not None:
                        return True
        return False

    @cached_property
    def _by_day(self) -> Mapping[date, Mapping[str, Sequence[Award]]]:
        index: dict[date, dict[str, list[Award]]] = defaultdict(dict)
        for award in self.awards:
            index[award.trade_date].setdefault(award.key.market_id, []).append(award)
        return dict(index)
