"""What flows on an intertie, over all SCs. Only dispatchers may see it.

The cached functions take the latest revision's ``stamp`` only so that any new revision makes them
read again.
"""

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
from tagging.rules.awards import ENERGY, Terms
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day, Placement
from tagging.rules.etag import PRIORITY_TOKEN
from tagging.rules.legs import Leg

LimitsBySlot = Mapping[str, list[Mapping[str, Fraction | None]]]


@dataclass(frozen=True)
class Step:
    """One action of a plan, over consecutive intervals."""

    start: datetime
    stop: datetime
    action: relief.Action


@dataclass(frozen=True)
class Plan:
    """What a dispatcher would do to one intertie's tags in one hour."""

    intertie: str
    steps: list[Step]

    @property
    def scs(self) -> set[str]:
        return {step.action.sc for step in self.steps}

    @property
    def fingerprint(self) -> str:
        """A hash of the plan, by which to check that what is applied is what was previewed."""
        return hashlib.sha256(repr(self).encode()).hexdigest()


@lru_cache(maxsize=4)
def limits_by_slot(trade_date: date, stamp: Stamp) -> LimitsBySlot:
    """Return the limits in force, derates included, by intertie, slot and direction."""
    exact_limits = cache(limits)
    by_code = hourly_limits.in_force(trade_date)
    return {code: list(map(exact_limits, by_slot)) for code, by_slot in by_code.items()}


def limits(intertie: Intertie | hourly_limits.Limits) -> dict[str, Fraction | None]:
    """Return the limit in each direction, or ``None`` where there is none."""
    given = {Direction.IMPORT: intertie.import_limit_mw, Direction.EXPORT: intertie.export_limit_mw}
    return {direction: None if mw is None else fraction(mw) for direction, mw in given.items()}


class Loading(NamedTuple):
    """An hour's most loaded interval."""

    hour_ending: int
    net_mw: Fraction  # This is imports less exports.
    excess_mw: Fraction


class Interchange(NamedTuple):
    """One interval's imports less exports, at each step from award to flow (IDS 3.2).

    The awarded and accepted MW are None on a trade date for which no awards are loaded.
    """

    awarded_mw: Fraction | None
    accepted_mw: Fraction | None  # This is what the SCs accepted in ADS.
    tagged_mw: Fraction  # This is after curtailments.


class IntertieHour(NamedTuple):
    """An hour's loading, with the interchange of the same interval."""

    loading: Loading
    interchange: Interchange


def loadings(trade_date: date) -> list[tuple[Intertie, list[Loading]]]:
    return [(tie, [hour.loading for hour in hours]) for tie, hours in hours_by_intertie(trade_date)]


def hours_by_intertie(trade_date: date) -> list[tuple[Intertie, list[IntertieHour]]]:
    """Return each intertie with the most loaded interval of each of its hours."""
    nets = interchange(trade_date)
    in_force = limits_by_slot(trade_date, latest_revision())
    by_intertie = []
    for tie in as_on(trade_date, Intertie.objects.all()):
        hours = [
            _most_loaded(trade_date, hour_ending, nets[tie.code], in_force[tie.code])
            for hour_ending in markettime.hours(trade_date)
        ]
        by_intertie.append((tie, hours))
    return by_intertie


def _most_loaded(
    trade_date: date,
    hour_ending: int,
    nets: list[Interchange],
    in_force: list[Mapping[str, Fraction | None]],
) -> IntertieHour:
    intervals = []
    for slot in markettime.slots_of_hour(trade_date, hour_ending):
        net = nets[slot]
        _, excess_mw = relief.overload(net.tagged_mw, in_force[slot])
        intervals.append(IntertieHour(Loading(hour_ending, net.tagged_mw, excess_mw), net))
    return max(intervals, key=lambda hour: (hour.loading.excess_mw, abs(hour.loading.net_mw)))


def has_awards(trade_date: date) -> bool:
    return models.Award.objects.current().filter(trade_date=trade_date).exists()


def interchange(trade_date: date) -> Mapping[str, list[Interchange]]:
    """Return each intertie's interchange in each slot of the trade date."""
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
            if award.key.product == ENERGY and place.intertie in awarded:
                _add(awarded, place, (terms.reference if terms else ZERO for terms in award.terms))
                _add(accepted, place, (terms.accepted if terms else ZERO for terms in award.terms))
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
    """Add an import's MW to its intertie's net schedule, slot by slot, or subtract an export's."""
    move = operator.add if place.direction == Direction.IMPORT else operator.sub
    nets[place.intertie] = list(map(move, nets[place.intertie], mw))


@dataclass(frozen=True)
class Crossing:
    """One intertie on one trade date."""

    intertie: Intertie
    trade_date: date

    @cached_property
    def limits(self) -> list[Mapping[str, Fraction | None]]:
        """The limit in each slot, by direction."""
        return limits_by_slot(self.trade_date, latest_revision())[self.intertie.code]

    def flows(self, slot: int) -> list[relief.Flow]:
        """Return what each counting tag carries over the intertie in one interval, unless 0 MW."""
        start = markettime.intervals(self.trade_date)[slot]
        flows = []
        for day in self._days:
            for key, legs in day.legs.items():
                terms = day.terms(key)[slot]
                for checked, leg in legs:
                    if not checked.counts or leg.intertie != self.intertie.code:
                        continue
                    flow = relief.Flow(
                        sc=day.sc,
                        tag_id=checked.tag.tag_id,
                        key=key,
                        direction=leg.direction,
                        priority=_priority(checked, leg, terms),
                        final=levels.mean(checked.tag, start, start + INTERVAL).final,
                    )
                    flows.append(flow)
        return [flow for flow in flows if flow.final]

    def plan(self, hour_ending: int, *, cut_exports_mw: Decimal | None = None) -> Plan:
        """The relief plan for an hour or, given MW to cut, the export-priority plan."""
        steps: list[Step] = []
        for slot in markettime.slots_of_hour(self.trade_date, hour_ending):
            flows = self.flows(slot)
            if cut_exports_mw is None:
                actions = relief.relief_plan(flows, list(self._schedules(slot)), self.limits[slot])
            else:
                actions = relief.export_plan(flows, fraction(cut_exports_mw))
            for action in actions:
                _add_step(steps, markettime.intervals(self.trade_date)[slot], action)
        return Plan(self.intertie.code, steps)

    def _schedules(self, slot: int) -> Iterator[relief.AwardedSchedule]:
        for day in self._days:
            for key in day.keys:
                place = day.placements[key.market_id]
                if key.product != ENERGY or place.intertie != self.intertie.code:
                    continue
                if match := matching.matches(day, key)[slot]:
                    terms = day.terms(key)[slot]
                    yield relief.AwardedSchedule(
                        sc=day.sc,
                        key=key,
                        direction=place.direction,
                        awarded=match.award_mw,
                        declined=max(ZERO, terms.hasp - terms.ads) if terms else ZERO,
                    )

    @cached_property
    def _days(self) -> list[Day]:
        """The days of the SCs with a counting tag here, as no other SC can be cut."""
        scs = {
            sc
            for sc, legs in _counting(self.trade_date).values_list("sc", "legs")
            if any(leg["intertie"] == self.intertie.code for leg in legs)
        }
        return list(days.of_scs(sorted(scs), self.trade_date))


def _priority(checked: CheckedTag, leg: Leg, terms: Terms | None) -> str:
    """A leg has the priority that its tag states, or else that of its award."""
    if stated := checked.tag.segments[leg.segment].value(PRIORITY_TOKEN):
        return stated
    return terms.priority if terms else ""


def _add_step(steps: list[Step], start: datetime, action: relief.Action) -> None:
    """Add one interval's action, by lengthening a step if the interval before had the same one."""
    for index, step in enumerate(steps):
        if step.stop == start and step.action == action:
            steps[index] = Step(step.start, start + INTERVAL, action)
            return
    steps.append(Step(start, start + INTERVAL, action))


def _counting(trade_date: date) -> QuerySet[Any]:
    on_the_day = days.overlapping(one_day(trade_date), via="tag__")
    return models.Verdict.objects.current().filter(on_the_day, counts=True)
