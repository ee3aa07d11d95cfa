"""Compare each award with its tags, interval by interval."""

from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from functools import lru_cache
from typing import NamedTuple

from portal.exact import ZERO, Fraction
from portal.masterfile.records import NO_CONTRACT, Direction
from tagging.rules.awards import ENERGY, REGULATION, RESERVES, Key, Terms
from tagging.rules.day import Day
from tagging.rules.levels import NO_DELIVERY, Delivery


class MatchStatus(StrEnum):
    """How an interval stands. It takes the first of these that fits, which is the worst."""

    ZEROED = auto()
    UNTAGGED = auto()
    UNAWARDED = auto()
    UNDER = auto()
    OVER = auto()
    CURTAILED = auto()
    MATCHED = auto()


Status = MatchStatus  # The released name.

SEVERITY = {status: rank for rank, status in enumerate(MatchStatus)}


class Match(NamedTuple):
    """One interval's award beside its tags. ``tagged_mw`` is before curtailments, and ``final_mw``
    is after them.
    """

    award_mw: Fraction
    tagged_mw: Fraction
    final_mw: Fraction
    status: MatchStatus

    @property
    def missing_mw(self) -> Fraction:
        return max(ZERO, self.award_mw - self.tagged_mw)

    @property
    def excess_mw(self) -> Fraction:
        return max(ZERO, self.final_mw - self.award_mw)


def matches(day: Day, key: Key) -> list[Match | None]:
    """Return the match in each slot, or ``None`` where there is neither an award nor a tag."""
    terms, deliveries = day.terms(key), day.deliveries(key)
    is_dynamic = day.placements[key.market_id].is_dynamic
    if key.product == ENERGY and is_dynamic:
        return list(_dynamic_energy(key, terms, deliveries))
    slots = zip(terms, deliveries, strict=True)
    if key.product not in (*RESERVES, REGULATION):
        under_crn = key.contract != NO_CONTRACT
        return [_energy(award, delivery, under_crn) for award, delivery in slots]
    if is_dynamic:
        return list(_dynamic_reserve(day, key))
    return [_static_reserve(award, delivery) for award, delivery in slots]


def wanted_mw(match: Match, terms: Terms | None) -> Fraction:
    """What the tags should add up to: the award, or what the SC accepted of it in ADS."""
    return terms.accepted if terms and terms.reference == match.award_mw else match.award_mw


def worst(of: Sequence[Match | None]) -> Match | None:
    """Return the match with the worst status. Between equals, the one that is off by most wins."""
    return min((match for match in of if match), key=_worst_first, default=None)


def _worst_first(match: Match) -> tuple[int, Fraction]:
    return SEVERITY[match.status], -(match.missing_mw + match.excess_mw)


@lru_cache(maxsize=16384)
def _energy(terms: Terms | None, delivery: Delivery, under_crn: bool) -> Match | None:
    awarded = terms.reference if terms else None
    return _energy_against(awarded, delivery, under_crn)


def _energy_against(awarded: Fraction | None, delivery: Delivery, under_crn: bool) -> Match | None:
    if awarded is None and under_crn and delivery.is_tagged:
        awarded = delivery.market  # A CRN needs no award (IDS footnote 16).
    elif delivery.emergency:
        awarded = (awarded or ZERO) + delivery.emergency  # CAISO asked for the emergency MW.
    return _match(awarded, delivery.market, delivery.final, delivery)


def _dynamic_energy(
    key: Key, terms: Sequence[Terms | None], deliveries: Sequence[Delivery]
) -> Iterator[Match | None]:
    """A dynamic tag's hour is tagged at the mean of its four awards (OP 2510 3.1.1)."""
    for first in range(0, len(terms), 4):
        awards = [award.reference for award in terms[first : first + 4] if award]
        mean = sum(awards, ZERO) / 4 if awards else None
        for delivery in deliveries[first : first + 4]:
            yield _energy_against(mean, delivery, key.contract != NO_CONTRACT)


def _static_reserve(terms: Terms | None, delivery: Delivery) -> Match | None:
    """A reserve is tagged as transmission, since no energy flows until it is called on."""
    awarded = terms.scheduled if terms else None
    return _match(awarded, delivery.transmission, delivery.transmission, delivery)


def _dynamic_reserve(day: Day, key: Key) -> Iterator[Match | None]:
    """Reserves share the energy tag's spare transmission, in proportion to their awards."""
    is_import = day.placements[key.market_id].direction == Direction.IMPORT
    products = (*RESERVES, REGULATION) if is_import else RESERVES
    reserve_awards = [day.terms(key._replace(product=product)) for product in products]
    energy_tags = day.deliveries(key._replace(product=ENERGY))
    reserve_tags = day.deliveries(key)
    for slot, terms in enumerate(day.terms(key)):
        if terms is None or key.product not in products:
            yield _match(terms.scheduled if terms else None, ZERO, ZERO, reserve_tags[slot])
            continue
        in_slot = [awards[slot] for awards in reserve_awards]
        total = sum((award.scheduled for award in in_slot if award), ZERO)
        energy = energy_tags[slot]
        spare = max(ZERO, energy.transmission - energy.market)
        share = spare * terms.scheduled / total if total else spare
        yield _match(terms.scheduled, share, share, energy.plus(reserve_tags[slot]))


def _match(
    awarded: Fraction | None, tagged: Fraction, final: Fraction, tags: Delivery
) -> Match | None:
    if awarded is None and tags == NO_DELIVERY:
        return None
    if tags.has_failed_tag and not tags.is_tagged:
        status = MatchStatus.ZEROED
    elif awarded and not tags.is_tagged:
        status = MatchStatus.UNTAGGED
    elif awarded is None:
        status = MatchStatus.UNAWARDED
    elif tagged < awarded:
        status = MatchStatus.UNDER
    elif final > awarded:
        status = MatchStatus.OVER
    elif final < tagged:
        status = MatchStatus.CURTAILED
    else:
        status = MatchStatus.MATCHED
    return Match(awarded or ZERO, tagged, final, status)
