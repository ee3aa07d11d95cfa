"""What flows on an intertie, over all SCs. For dispatchers only."""

import hashlib
import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

from django.db.models import QuerySet

from portal import markettime
from portal.exact import ZERO, Fraction, fraction
from portal.markettime import INTERVAL, one_day
from portal.masterfile.limits import queries as hourly_limits
from portal.masterfile.models import Intertie
from portal.masterfile.queries import as_on, master_file
from portal.masterfile.records import Direction
from portal.revisions.queries import Stamp, latest_revision
from tagging import models
from tagging.queries import days
from tagging.rules import levels, matching, relief
from tagging.rules.awards import ENERGY
from tagging.rules.day import Day, Placement
from tagging.rules.etag import PRIORITY_TOKEN

LimitsBySlot = Mapping[str, list[Mapping[str, Fraction | None]]]


@dataclass(frozen=True)
class Step:
    """One action of a plan, over consecutive intervals."""

    start: datetime
    stop: datetime
    action: relief.Action


@dataclass(frozen=True)
class Plan:
    intertie: str
    steps: list[Step]

    @property
    def scs(self) -> set[str]:
        return {step.action.sc for step in self.steps}

    @property
    def fingerprint(self) -> str:
        """So that what is applied is what was previewed."""
        return hashlib.sha256(repr(self).encode()).hexdigest()


@lru_cache(maxsize=4)
def limits_by_slot(trade_date: date, stamp: Stamp) -> LimitsBySlot:
    """By intertie, slot and direction: the limits in force, derates included."""
    exact_limits = cache(limits)
    by_code = hourly_limits.in_force(trade_date)
    return {code: list(map(exact_limits, by_slot)) for code, by_slot in by_code.items()}


def limits(intertie: Intertie | hourly_limits.Limits) -> dict[str, Fraction | None]:
    given = {Direction.IMPORT: intertie.import_limit_mw, Direction.EXPORT: intertie.export_limit_mw}
    return {way: None if mw is None else fraction(mw) for way, mw in given.items()}


class Loading(NamedTuple):
    """An hour's most loaded interval."""

    hour_ending: int
    net_mw: Fraction  # Imports less exports.
    excess_mw: Fraction


class Interchange(NamedTuple):
    """One interval's imports less exports, at each step from award to flow (IDS 3.2).

    The awarded and accepted MW are None on a trade date for which no awards are loaded.
    """

    awarded_mw: Fraction | None
    accepted_mw: Fraction | None  # In ADS.
    tagged_mw: Fraction  # At final levels.


class Hour(NamedTuple):
    loading: Loading
    interchange: Interchange  # In the same interval.


def loadings(trade_date: date) -> list[tuple[Intertie, list[Loading]]]:
    return [(tie, [hour.loading for hour in hours]) for tie, hours in hours_by_intertie(trade_date)]


def hours_by_intertie(trade_date: date) -> list[tuple[Intertie, list[Hour]]]:
    nets, in_force = interchange(trade_date), limits_by_slot(trade_date, latest_revision())

    def most_loaded(code: str, hour_ending: int) -> Hour:
        intervals = []
        for slot in markettime.slots_of_hour(trade_date, hour_ending):
            net = nets[code][slot]
            _, excess_mw = relief.overload(net.tagged_mw, in_force[code][slot])
            intervals.append(Hour(Loading(hour_ending, net.tagged_mw, excess_mw), net))
        return max(intervals, key=lambda one: (one.loading.excess_mw, abs(one.loading.net_mw)))

    return [
        (tie, [most_loaded(tie.code, hour_ending) for hour_ending in markettime.hours(trade_date)])
        for tie in as_on(trade_date, Intertie.objects.all())
    ]


def has_awards(trade_date: date) -> bool:
    return models.Award.objects.current().filter(trade_date=trade_date).exists()


def interchange(trade_date: date) -> Mapping[str, list[Interchange]]:
    """By intertie and slot."""
    return _interchange(trade_date, latest_revision())


@lru_cache(maxsize=4)
def _interchange(trade_date: date, stamp: Stamp) -> Mapping[str, list[Interchange]]:
    tagged = net_schedules(trade_date, stamp)
    if not has_awards(trade_date):
        return {code: [Interchange(None, None, mw) for mw in tagged[code]] for code in tagged}

    awarded, accepted = _no_flow(trade_date), _no_flow(trade_date)
    for day in days.awards_alone(trade_date):
        for award in day.awards:
            place = day.placements[award.key.market_id]
            if award.key.product == ENERGY and (place.intertie in awarded):
                _add(awarded, place, (t.reference if t else ZERO for t in award.terms))
                _add(accepted, place, (t.accepted if t else ZERO for t in award.terms))
    return {
        code: list(map(Interchange, awarded[code], accepted[code], tagged[code])) for code in tagged
    }


@lru_cache(maxsize=4)
def net_schedules(trade_date: date, stamp: Stamp) -> Mapping[str, list[Fraction]]:
    """Imports less exports at final levels, by intertie and slot."""
    nets = _no_flow(trade_date)
    for row in _counting(trade_date).values_list(*days.CHECKED_FIELDS):
        checked = models.checked_tag(*row)
        delivered = levels.deliveries(checked.tag, trade_date)
        for leg in checked.legs:
            if leg.intertie in nets:
                place = Placement(leg.intertie, leg.direction)
                _add(nets, place, (delivery.final for delivery in delivered))
    return nets


def _no_flow(trade_date: date) -> dict[str, list[Fraction]]:
    return {code: [ZERO] * len(markettime.intervals(trade_date)) for code in master_file().ties}


def _add(nets: dict[str, list[Fraction]], place: Placement, mw: Iterable[Fraction]) -> None:
    move = operator.add if place.direction == Direction.IMPORT else operator.sub
    nets[place.intertie] = list(map(move, nets[place.intertie], mw))


@dataclass(frozen=True)
class Crossing:
    """One intertie on one trade date."""

    intertie: Intertie
    trade_date: date

    @cached_property
    def limits(self) -> list[Mapping[str, Fraction | None]]:
        """By slot and direction."""
        return limits_by_slot(self.trade_date, latest_revision())[self.intertie.code]

    def flows(self, slot: int) -> list[relief.Flow]:
        start = markettime.intervals(self.trade_date)[slot]
        found = []
        for day in self._days:
            for key, legs in day.legs.items():
                terms = day.terms(key)[slot]
                for checked, leg in legs:
                    if checked.counts and leg.intertie == self.intertie.code:
                        stated = checked.tag.segments[leg.segment].value(PRIORITY_TOKEN)
                        priority = stated or (terms.priority if terms else "")
                        final = levels.mean(checked.tag, start, start + INTERVAL).final
                        found.append(
                            relief.Flow(
                                day.sc, checked.tag.tag_id, key, leg.direction, priority, final
                            )
                        )
        return [flow for flow in found if flow.final]

    def plan(self, hour_ending: int, *, cut_exports_mw: Decimal | None = None) -> Plan:
        """The relief plan for an hour or, given MW to cut, the export-priority plan."""
        steps: list[Step] = []
        for slot in markettime.slots_of_hour(self.trade_date, hour_ending):
            start, flows = markettime.intervals(self.trade_date)[slot], self.flows(slot)
            if cut_exports_mw is None:
                actions = relief.relief_plan(flows, list(self._schedules(slot)), self.limits[slot])
            else:
                actions = relief.export_plan(flows, fraction(cut_exports_mw))
            for action in actions:
                going = (i for i, s in enumerate(steps) if (s.stop, s.action) == (start, action))
                if (index := next(going, None)) is None:
                    steps.append(Step(start, start + INTERVAL, action))
                else:
                    steps[index] = Step(steps[index].start, start + INTERVAL, action)
        return Plan(self.intertie.code, steps)

    def _schedules(self, slot: int) -> Iterator[relief.Schedule]:
        for day in self._days:
            for key in day.keys:
                place = day.placements[key.market_id]
                if key.product == ENERGY and place.intertie == self.intertie.code:
                    match, terms = matching.matches(day, key)[slot], day.terms(key)[slot]
                    declined = max(ZERO, terms.hasp - terms.ads) if terms else ZERO
                    if match:
                        yield relief.Schedule(
                            day.sc, key, place.direction, match.award_mw, declined
                        )

    @cached_property
    def _days(self) -> list[Day]:
        """Only an SC with a tag here can be adjusted or curtailed."""
        scs = {
            sc
            for sc, legs in _counting(self.trade_date).values_list("sc", "legs")
            if any(leg["intertie"] == self.intertie.code for leg in legs)
        }
        return [days.day(sc, self.trade_date) for sc in sorted(scs)]


def _counting(trade_date: date) -> QuerySet[Any]:
    on_the_day = days.overlapping(one_day(trade_date), via="tag__")
    return models.Verdict.objects.current().filter(on_the_day, counts=True)
