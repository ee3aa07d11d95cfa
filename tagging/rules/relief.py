"""The dispatcher's plans for one intertie and interval (IDS 7.5 and 7.7, OP 2510 3.1.2)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from portal.exact import ZERO, Fraction, quantity_text
from portal.masterfile.records import Direction
from tagging.rules.awards import Key

EXPORT_ORDER = ("RTECON", "RTLPT", "DAECON", "DALPT")  # Then all others together.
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
class Schedule:
    """What one market ID and contract was to flow, and what its SC declined of that."""

    sc: str
    key: Key
    direction: str
    awarded: Fraction
    declined: Fraction


@dataclass(frozen=True)
class Action:
    sc: str
    tag_id: str
    kind: Literal["adjustment", "curtailment"]
    before: Fraction
    after: Fraction
    reason: str


def net_schedule(flows: Iterable[Flow]) -> Fraction:
    """Imports less exports, at final levels."""
    return sum((f.final if f.direction == Direction.IMPORT else -f.final for f in flows), ZERO)


def overload(net: Fraction, limits: Mapping[str, Fraction | None]) -> tuple[Direction, Fraction]:
    """The direction of the net schedule, and the MW by which it passes that direction's limit."""
    direction = Direction.IMPORT if net >= 0 else Direction.EXPORT
    limit = limits[direction]
    return direction, ZERO if limit is None else max(ZERO, abs(net) - limit)


def relief_plan(
    flows: Sequence[Flow], schedules: Sequence[Schedule], limits: Mapping[str, Fraction | None]
) -> list[Action]:
    """Bring the net schedule within its limit."""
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
        kept, before = max(ZERO, total - mw), {flow: self.levels[flow] for flow in flows}
        in_whole_mw = _is_whole(kept) or not is_exact
        self.levels |= _shared_out(kept, before, in_whole_mw=in_whole_mw)
        for flow, old in before.items():
            if (new := self.levels[flow]) < old:
                self.excess -= old - new
                self.actions.append(Action(flow.sc, flow.tag_id, kind, old, new, reason))


def _shared_out(
    mw: Fraction, weights: Mapping[Holder, Fraction], *, in_whole_mw: bool = True
) -> dict[Holder, Fraction]:
    """Pro rata, in whole MW where the weight is whole, and otherwise in kW. It never passes ``mw``.

    Each share is rounded down, and what that leaves goes to the largest remainders.
    """
    total = sum(weights.values(), ZERO)
    exact = {holder: mw * weight / total for holder, weight in weights.items()}
    units = {holder: _MW if in_whole_mw and _is_whole(w) else _KW for holder, w in weights.items()}
    shares = {holder: math.floor(exact[holder] / unit) * unit for holder, unit in units.items()}
    left = mw - sum(shares.values(), ZERO)
    for holder in sorted(shares, key=lambda holder: shares[holder] - exact[holder]):
        raised = shares[holder] + units[holder]
        if units[holder] <= left and shares[holder] < exact[holder] and raised <= weights[holder]:
            shares[holder], left = raised, left - units[holder]
    return shares


def _is_whole(mw: Fraction) -> bool:
    return bool(mw == math.floor(mw))


def _adjust_those_who_declined(
    plan: _Plan, flows: Sequence[Flow], schedules: Sequence[Schedule]
) -> None:
    """IDS 7.7. What an SC is already short in this direction counts toward what it owes."""
    flowing: dict[tuple[str, Key], Fraction] = defaultdict(Fraction)
    for flow in flows:
        flowing[flow.sc, flow.key] += flow.final
    owed: dict[str, Fraction] = defaultdict(Fraction)
    for schedule in schedules:
        short = max(ZERO, schedule.awarded - flowing[schedule.sc, schedule.key])
        same_way = schedule.direction == plan.direction
        owed[schedule.sc] += -short if same_way else min(schedule.declined, short)

    own = {sc: [flow for flow in plan.levels if flow.sc == sc] for sc in sorted(owed)}
    due = {sc: max(ZERO, min(owed[sc], plan.total(flows))) for sc, flows in own.items()}
    for sc, flows in own.items():
        # An SC pays for an adjustment, so rounding must not take more than it declined.
        if all(_is_whole(plan.levels[flow]) for flow in flows):
            due[sc] = Fraction(math.floor(due[sc]))
    if (total := sum(due.values(), ZERO)) and plan.excess > 0:
        is_all_whole = all(map(_is_whole, due.values()))
        needed = Fraction(math.ceil(plan.excess)) if is_all_whole else plan.excess
        reason = "Its SC declined a schedule in the other direction (IDS 7.7)"
        for sc, mw in _shared_out(min(total, needed), due).items():
            plan.cut(own[sc], mw, "adjustment", reason, is_exact=True)


def _adjust_down_to_awards(plan: _Plan, schedules: Sequence[Schedule]) -> None:
    if plan.excess <= 0:
        return
    for schedule in schedules:
        flows = [f for f in plan.levels if (f.sc, f.key) == (schedule.sc, schedule.key)]
        above = plan.total(flows) - schedule.awarded
        plan.cut(flows, above, "adjustment", "It is above its award (IDS 7.5)", is_exact=True)


def _curtail(plan: _Plan, why: str) -> None:
    ranked = EXPORT_ORDER if plan.direction == Direction.EXPORT else ()
    for priority in ranked:
        flows = [flow for flow in plan.levels if flow.priority == priority]
        plan.cut(flows, plan.excess, "curtailment", f"{why}: priority {priority}")
    others = [flow for flow in plan.levels if flow.priority not in ranked]
    plan.cut(others, plan.excess, "curtailment", f"{why}: pro rata")
