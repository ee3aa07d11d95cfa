"""One SC's trade date: its awards and tags, brought together by market ID, product and contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

from portal import markettime
from portal.masterfile.records import MasterFile, Resource, Tie
from tagging.rules import levels
from tagging.rules.awards import Award, Key, Terms
from tagging.rules.book import CheckedTag
from tagging.rules.legs import Leg
from tagging.rules.levels import NO_DELIVERY, Delivery

_FAILED = Delivery(has_failed_tag=True)


class Placement(NamedTuple):
    """Where a market ID crosses CAISO's border, and which way."""

    intertie: str
    direction: str
    is_dynamic: bool = False  # Whether it is a dynamic or pseudo-tie resource.


@dataclass(frozen=True)
class Day:
    """What matching and settling both start from. A slot is the index of a 15-minute interval."""

    sc: str
    trade_date: date
    master_file: MasterFile
    awards: Sequence[Award]
    tags: Sequence[CheckedTag]
    _delivered: dict[Key, Sequence[Delivery]] = field(default_factory=dict, repr=False)

    @property
    def keys(self) -> list[Key]:
        """Each key that has an award or a tag."""
        return sorted(self._awards.keys() | self.legs.keys())

    @property
    def ties(self) -> Mapping[str, Tie]:
        return self.master_file.ties_on(self.trade_date)

    def terms(self, key: Key) -> Sequence[Terms | None]:
        """The award in each slot."""
        award = self._awards.get(key)
        return award.terms if award else [None] * len(markettime.intervals(self.trade_date))

    def deliveries(self, key: Key) -> Sequence[Delivery]:
        """What its tags add up to in each slot."""
        if key not in self._delivered:
            self._delivered[key] = self._add_up(key)
        return self._delivered[key]

    @cached_property
    def awarded_ids(self) -> set[str]:
        return {award.key.market_id for award in self.awards}

    def has_hasp_results(self, slots: range) -> bool:
        """Whether any of the SC's awards has a HASP schedule in those slots."""
        return not self._slots_with_hasp.isdisjoint(slots)

    @cached_property
    def _slots_with_hasp(self) -> set[int]:
        slots = set()
        for award in self.awards:
            for slot, terms in enumerate(award.terms):
                if terms and terms.hasp_mw is not None:
                    slots.add(slot)
        return slots

    def _add_up(self, key: Key) -> Sequence[Delivery]:
        total: list[Delivery] = []
        for checked, _ in self.legs.get(key, ()):
            delivered = levels.deliveries(checked.outline, self.trade_date)
            if not checked.counts:
                delivered = [NO_DELIVERY if one is NO_DELIVERY else _FAILED for one in delivered]
            total = list(map(Delivery.plus, total, delivered)) if total else delivered
        return total or [NO_DELIVERY] * len(markettime.intervals(self.trade_date))

    @cached_property
    def legs(self) -> Mapping[Key, Sequence[tuple[CheckedTag, Leg]]]:
        """The tags under each key. One that does not count is listed under the key that it was
        meant for, typos aside.
        """
        by_key: dict[Key, list[tuple[CheckedTag, Leg]]] = {}
        for checked in self.tags:
            for leg in checked.legs:
                key = leg.key if checked.counts else leg.intended_key
                by_key.setdefault(key, []).append((checked, leg))
        return by_key

    @cached_property
    def placements(self) -> Mapping[str, Placement]:
        """Where each market ID is. The Master File outranks its award, which outranks its tags."""
        placements = self._placements_by_tags()
        for award in self.awards:
            terms = next(filter(None, award.terms))
            if terms.intertie or award.key.market_id not in placements:
                placements[award.key.market_id] = Placement(terms.intertie, terms.direction)
        for market_id in placements:
            if resource := self._resource(market_id):
                intertie = self.master_file.intertie_of(resource, self.trade_date)
                placements[market_id] = Placement(intertie, resource.direction, resource.is_dynamic)
        return placements

    def _placements_by_tags(self) -> dict[str, Placement]:
        """Of a key's tags, the last that counts decides. If none counts, the last of all does."""
        placements = {}
        for key, tagged in self.legs.items():
            counting = [(checked, leg) for checked, leg in tagged if checked.counts]
            _, leg = (counting or tagged)[-1]
            placements[key.market_id] = Placement(leg.intertie, leg.direction)
        return placements

    def _resource(self, market_id: str) -> Resource | None:
        """An award can outlive its resource's dates. It then stays where the resource last was."""
        if resource := self.master_file.resource(self.sc, market_id, self.trade_date):
            return resource
        earlier = [
            resource
            for resource in self.master_file.named(Resource, market_id)
            if resource.sc == self.sc and resource.start_date < self.trade_date
        ]
        return max(earlier, key=lambda resource: resource.start_date, default=None)

    @cached_property
    def _awards(self) -> Mapping[Key, Award]:
        return {award.key: award for award in self.awards}
