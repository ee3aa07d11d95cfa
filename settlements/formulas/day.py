"""Bring one SC's awards, tags and prices for a trade date together, line by line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from portal import markettime
from portal.masterfile.records import MasterFile, Resource
from settlements.formulas.facts import Facts, Prices
from tagging.rules import levels
from tagging.rules.awards import ENERGY, Award
from tagging.rules.book import CheckedTag
from tagging.rules.legs import Leg

LineKey = tuple[str, str, datetime]  # Market ID, contract and interval start.
PriceBook = Mapping[tuple[str, datetime], Prices]  # By intertie and interval start.

_NO_DELIVERY = levels.Delivery()
_NO_PRICES = Prices()


@dataclass(frozen=True)
class Placement:
    intertie: str
    direction: str
    exempt: bool = False


@dataclass(frozen=True)
class Day:
    sc: str
    trade_date: date
    master_file: MasterFile
    awards: Sequence[Award]
    tags: Sequence[CheckedTag]

    def facts(self, prices: PriceBook) -> Iterator[Facts]:
        """A line for each interval with an energy award or a counting energy tag."""
        for key in sorted(self._awards.keys() | self._deliveries.keys()):
            market_id, contract, start = key
            place = self.placements[market_id]
            yield Facts(
                market_id,
                contract,
                start,
                place.intertie,
                place.direction,
                place.exempt,
                self._awards.get(key),
                self._deliveries.get(key, _NO_DELIVERY),
                prices.get((place.intertie, start), _NO_PRICES),
            )

    @cached_property
    def placements(self) -> Mapping[str, Placement]:
        """Where each market ID is priced: by the Master File, else its award, else its tag."""
        found = {leg.market_id: Placement(leg.intertie, leg.direction) for _, leg in self._legs}
        for award in {award.market_id: award for award in self._awards.values()}.values():
            if award.intertie or award.market_id not in found:
                found[award.market_id] = Placement(award.intertie, award.direction)
        for market_id in found:
            if resource := self._resource(market_id):
                intertie = self.master_file.intertie_of(resource, self.trade_date)
                found[market_id] = Placement(intertie, resource.direction, resource.is_dynamic)
        return found

    @property
    def provisional_reasons(self) -> list[str]:
        reasons = []
        if not self.awards:
            reasons.append("No awards were loaded for this day.")
        if not self.tags:
            reasons.append("No tags were loaded for this day.")
        if waiting := sum(checked.awaits_review for checked in self.tags):
            tags = "1 tag awaits" if waiting == 1 else f"{waiting} tags await"
            reasons.append(f"{tags} a dispatcher's review.")
        return reasons

    def _resource(self, market_id: str) -> Resource | None:
        """An award can outlive its resource's dates. It is then priced where it last was."""
        if resource := self.master_file.resource(self.sc, market_id, self.trade_date):
            return resource
        own = [r for r in self.master_file.named(Resource, market_id) if r.sc == self.sc]
        earlier = [resource for resource in own if resource.start_date < self.trade_date]
        return max(earlier, key=lambda resource: resource.start_date, default=None)

    @cached_property
    def _awards(self) -> Mapping[LineKey, Award]:
        energy = (award for award in self.awards if award.product == ENERGY)
        return {(a.market_id, a.contract, a.interval_start): a for a in energy}

    @cached_property
    def _legs(self) -> list[tuple[CheckedTag, Leg]]:
        """A Transaction ID has lines only on dates on which it has an award."""
        awarded = {award.market_id for award in self.awards}
        return [
            (checked, leg)
            for checked in self.tags
            for leg in checked.legs
            if checked.counts
            and leg.product == ENERGY
            and (leg.market_id in awarded or not leg.is_transaction)
        ]

    @cached_property
    def _deliveries(self) -> Mapping[LineKey, levels.Delivery]:
        start, stop = markettime.day_start(self.trade_date), markettime.day_stop(self.trade_date)
        totals: dict[LineKey, levels.Delivery] = {}
        for checked, leg in self._legs:
            for at, delivery in levels.deliveries(checked.tag, start, stop):
                key = (leg.market_id, leg.contract, at)
                totals[key] = totals[key] + delivery if key in totals else delivery
        return totals
