"""The dispatcher's plans for one intertie and interval (IDS 7.5 and 7.7, OP 2510 3.1.2).

When more is tagged than an intertie can carry, some tags must be lowered. An *adjustment* lowers a
tag that is to blame, and its SC answers for it. A *curtailment* shares out the rest, and is not
charged.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from portal.exact import ZERO, Fraction, quantity_text
from portal.masterfile.records import Direction
from tagging.rules.awards import Key

# Exports are curtailed in this order of priority, and then all the others together.
EXPORT_ORDER = ("RTECON", "RTLPT", "DAECON", "DALPT")
_MW, _KW = Fraction(1), Fraction(1, 1000)

Holder = TypeVar("Holder")


@dataclass(frozen=True)
class Flow:
    """One leg of a counting tag."""

    sc: str
    tag_id: str
    key: Key
    direction: str
    priority: str
    final: Fraction


@dataclass(frozen=True)
class AwardedSchedule:
    """What one market ID and contract was to flow, and what its SC declined of that."""

    sc: str
    key: Key
    direction: str
    awarded: Fraction
    declined: Fraction


Schedule = AwardedSchedule  # The released name.


@dataclass(frozen=True)
class Action:
    """One tag to be lowered, from ``before`` to ``after`` MW."""

    sc: str
    tag_id: str
    kind: Literal["adjustment", "curtailment"]
    before: Fraction
    after: Fraction
    reason: str


def net_schedule(flows: Iterable[Flow]) -> Fraction:
    """Imports less exports, at final levels."""
    net = ZERO
    for flow in flows:
        net += flow.final if flow.direction == Direction.IMPORT else -flow.final
    return net


def overload(net: Fraction, limits: Mapping[str, Fraction | None]) -> tuple[Direction, Fraction]:
    """The direction of the net schedule, and the MW by which it passes that direction's limit."""
    direction = Direction.IMPORT if net >= 0 else Direction.EXPORT
    limit = limits[direction]
    if limit is None:
        return direction, ZERO
    return direction, max(ZERO, abs(net) - limit)


def relief_plan(
    flows: Sequence[Flow],
    schedules: Sequence[AwardedSchedule],
    limits: Mapping[str, Fraction | None],
) -> list[Action]:
    """Bring the net schedule within its limit, taking first from those who caused the excess."""
    direction, excess = overload(net_schedule(flows), limits)
    plan = _Plan(flows, direction, excess)
    _adjust_those_who_declined(plan, flows, schedules)
    _adjust_down_to_awards(plan, schedules)
    _curtail(plan, "The intertie is over its limit")
    return plan.actions


def export_plan(flows: Sequence[Flow], mw: Fraction) -> list[Action]:
    """Cut so many MW of exports, in order of priority."""
    plan = _Plan(flows, Direction.EXPORT, mw)
    _curtail(plan, f"Exports must fall by {quantity_text(mw)} MW")
    return plan.actions


class _Plan:
    """The flows in one direction, as the actions so far leave them."""

    def __init__(self, flows: Sequence[Flow], direction: str, excess: Fraction) -> None:
        self.direction, self.excess = direction, excess
        self.levels = {flow: flow.final for flow in flows if flow.direction == direction}
        self.actions: list[Action] = []

    def total(self, flows: Iterable[Flow]) -> Fraction:
        return sum((self.levels[flow] for flow in flows), ZERO)

    def cut(
        self,
        flows: Sequence[Flow],
        mw: Fraction,
        kind: Literal["adjustment", "curtailment"],
        reason: str,
        *,
        is_exact: bool = False,
    ) -> None:
        """Take up to ``mw`` from the flows, pro rata.

        It may take a little more, to leave whole MW, unless the total has to be exact.
        """
        total = self.total(flows)
        if mw <= 0 or not total:
            return
        remaining = max(ZERO, total - mw)
        before = {flow: self.levels[flow] for flow in flows}
        in_whole_mw = _is_whole(remaining) or not is_exact
        self.levels |= _shared_out(remaining, before, in_whole_mw=in_whole_mw)
        for flow, old in before.items():
            new = self.levels[flow]
            if new < old:
                self.excess -= old - new
                self.actions.append(Action(flow.sc, flow.tag_id, kind, old, new, reason))


def _shared_out(
    mw: Fraction, weights: Mapping[Holder, Fraction], *, in_whole_mw: bool = True
) -> dict[Holder, Fraction]:
    """Share out the MW pro rata, never giving out more than there are.

    A share is in whole MW where its weight is whole, and otherwise in kW. Each is rounded down,
    and what that leaves goes to the largest remainders.
    """
    total = sum(weights.values(), ZERO)
    units, shares, remainders = {}, {}, {}
    for holder, weight in weights.items():
        unit = _MW if in_whole_mw and _is_whole(weight) else _KW
        exact_share = mw * weight / total
        units[holder] = unit
        shares[holder] = math.floor(exact_share / unit) * unit
        remainders[holder] = exact_share - shares[holder]

    left_over = mw - sum(shares.values(), ZERO)
    for holder in sorted(remainders, key=lambda holder: -remainders[holder]):
        unit = units[holder]
        if remainders[holder] and unit <= left_over and shares[holder] + unit <= weights[holder]:
            shares[holder] += unit
            left_over -= unit
    return shares


def _is_whole(mw: Fraction) -> bool:
    return bool(mw == math.floor(mw))


def _adjust_those_who_declined(
    plan: _Plan, flows: Sequence[Flow], schedules: Sequence[AwardedSchedule]
) -> None:
    """Cut the SCs whose declines in the other direction caused the overload (IDS 7.7).

    An export makes room for an import, and the reverse. An SC that declines one takes that room
    away, so its own flows in the overloaded direction are the first to give way.
    """
    if plan.excess <= 0:
        return
    owed = _owed_for_declines(plan.direction, flows, schedules)
    flows_by_sc = {sc: [flow for flow in plan.levels if flow.sc == sc] for sc in sorted(owed)}
    most_by_sc = {}
    for sc, flows_of_sc in flows_by_sc.items():
        most = max(ZERO, min(owed[sc], plan.total(flows_of_sc)))
        # An SC pays for an adjustment, so rounding must not take more than it declined.
        if all(_is_whole(plan.levels[flow]) for flow in flows_of_sc):
            most = Fraction(math.floor(most))
        most_by_sc[sc] = most

    available = sum(most_by_sc.values(), ZERO)
    if not available:
        return
    is_all_whole = all(map(_is_whole, most_by_sc.values()))
    needed = Fraction(math.ceil(plan.excess)) if is_all_whole else plan.excess
    reason = "Its SC declined a schedule in the other direction (IDS 7.7)"
    for sc, mw in _shared_out(min(available, needed), most_by_sc).items():
        plan.cut(flows_by_sc[sc], mw, "adjustment", reason, is_exact=True)


def _owed_for_declines(
    overloaded: str, flows: Sequence[Flow], schedules: Sequence[AwardedSchedule]
) -> dict[str, Fraction]:
    """The MW that each SC declined in the other direction, less what it is short in this one."""
    flowing: dict[tuple[str, Key], Fraction] = defaultdict(Fraction)
    for flow in flows:
        flowing[flow.sc, flow.key] += flow.final
    owed: dict[str, Fraction] = defaultdict(Fraction)
    for schedule in schedules:
        short = max(ZERO, schedule.awarded - flowing[schedule.sc, schedule.key])
        if schedule.direction == overloaded:
            owed[schedule.sc] -= short
        else:
            owed[schedule.sc] += min(schedule.declined, short)
    return owed


def _adjust_down_to_awards(plan: _Plan, schedules: Sequence[AwardedSchedule]) -> None:
    """Cut the tags that are above their award down to it (IDS 7.5)."""
    if plan.excess <= 0:
        return
    for schedule in schedules:
        flows = [
            flow for flow in plan.levels if flow.sc == schedule.sc and flow.key == schedule.key
        ]
        above = plan.total(flows) - schedule.awarded
        plan.cut(flows, above, "adjustment", "It is above its award (IDS 7.5)", is_exact=True)


def _curtail(plan: _Plan, why: str) -> None:
    """Take what is still over, pro rata within each priority. Only exports have priorities."""
    ranked = EXPORT_ORDER if plan.direction == Direction.EXPORT else ()
    for priority in ranked:
        flows = [flow for flow in plan.levels if flow.priority == priority]
        plan.cut(flows, plan.excess, "curtailment", f"{why}: priority {priority}")
    others = [flow for flow in plan.levels if flow.priority not in ranked]
    plan.cut(others, plan.excess, "curtailment", f"{why}: pro rata")
