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


class Status(StrEnum):
    """The first that fits, and so from worst to best."""

    ZEROED = auto()
    UNTAGGED = auto()
    UNAWARDED = auto()
    UNDER = auto()
    OVER = auto()
    CURTAILED = auto()
    MATCHED = auto()


SEVERITY = {status: rank for rank, status in enumerate(Status)}


class Match(NamedTuple):
    award_mw: Fraction
    tagged_mw: Fraction
    final_mw: Fraction
    status: Status

    @property
    def missing_mw(self) -> Fraction:
        return max(ZERO, self.award_mw - self.tagged_mw)

    @property
    def excess_mw(self) -> Fraction:
        return max(ZERO, self.final_mw - self.award_mw)


def matches(day: Day, key: Key) -> list[Match | None]:
    """By slot. There is none where there is neither award nor tag."""
    terms, deliveries = day.terms(key), day.deliveries(key)
    is_dynamic = day.placements[key.market_id].is_dynamic
    if key.product == ENERGY and is_dynamic:
        return list(_dynamic_energy(key, terms, deliveries))
    if key.product not in (*RESERVES, REGULATION):
        under_crn = key.contract != NO_CONTRACT
        return [_energy(t, d, under_crn) for t, d in zip(terms, deliveries, strict=True)]
    if is_dynamic:
        return list(_dynamic_reserve(day, key))
    return [
        _match(t.scheduled if t else None, d.transmission, d.transmission, d)
        for t, d in zip(terms, deliveries, strict=True)
    ]


def wanted_mw(match: Match, terms: Terms | None) -> Fraction:
    """What the tags should add up to: the award, or what the SC accepted of it in ADS."""
    return terms.accepted if terms and terms.reference == match.award_mw else match.award_mw


def worst(of: Sequence[Match | None]) -> Match | None:
    found = [match for match in of if match]
    return min(found, key=lambda m: (SEVERITY[m.status], -m.missing_mw - m.excess_mw), default=None)


@lru_cache(maxsize=16384)
def _energy(terms: Terms | None, delivery: Delivery, under_crn: bool) -> Match | None:
    awarded = terms.reference if terms else None
    return _energy_against(awarded, delivery, under_crn)


def _energy_against(awarded: Fraction | None, delivery: Delivery, under_crn: bool) -> Match | None:
    if awarded is None and under_crn and delivery.is_tagged:
        awarded = delivery.market  # A CRN needs no award (IDS footnote 16).
    elif delivery.emergency:
        awarded = (awarded or ZERO) + delivery.emergency  # It was asked for.
    return _match(awarded, delivery.market, delivery.final, delivery)


def _dynamic_energy(
    key: Key, terms: Sequence[Terms | None], deliveries: Sequence[Delivery]
) -> Iterator[Match | None]:
    """OP 2510 3.1.1: the hour is tagged at the mean of its four awards."""
    for first in range(0, len(terms), 4):
        awards = [t.reference for t in terms[first : first + 4] if t]
        mean = sum(awards, ZERO) / 4 if awards else None
        for delivery in deliveries[first : first + 4]:
            yield _energy_against(mean, delivery, key.contract != NO_CONTRACT)


def _dynamic_reserve(day: Day, key: Key) -> Iterator[Match | None]:
    """Reserves share the energy tag's spare transmission, in proportion to their awards."""
    is_import = day.placements[key.market_id].direction == Direction.IMPORT
    products = (*RESERVES, REGULATION) if is_import else RESERVES
    together = zip(*(day.terms(key._replace(product=p)) for p in products), strict=True)
    carried = day.deliveries(key._replace(product=ENERGY))
    for terms, own, others, delivery in zip(
        day.terms(key), day.deliveries(key), together, carried, strict=True
    ):
        if terms is None or key.product not in products:
            yield _match(terms.scheduled if terms else None, ZERO, ZERO, own)
            continue
        total = sum((other.scheduled for other in others if other), ZERO)
        spare = max(ZERO, delivery.transmission - delivery.market)
        share = spare * terms.scheduled / total if total else spare
        yield _match(terms.scheduled, share, share, delivery.plus(own))


def _match(
    awarded: Fraction | None, tagged: Fraction, final: Fraction, tags: Delivery
) -> Match | None:
    if awarded is None and tags == NO_DELIVERY:
        return None
    if tags.has_failed_tag and not tags.is_tagged:
        status = Status.ZEROED
    elif awarded and not tags.is_tagged:
        status = Status.UNTAGGED
    elif awarded is None:
        status = Status.UNAWARDED
    elif tagged < awarded:
        status = Status.UNDER
    elif final > awarded:
        status = Status.OVER
    else:
        status = Status.CURTAILED if final < tagged else Status.MATCHED
    return Match(awarded or ZERO, tagged, final, status)
