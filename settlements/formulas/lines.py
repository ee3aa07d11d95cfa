"""Settle one line."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from portal.exact import ZERO
from settlements.formulas import imbalance
from settlements.formulas.amounts import BLANK, NO_SCHEDULE, NOTHING, Amount, Missing
from settlements.formulas.facts import Facts
from settlements.formulas.ruleset import Parameters, Part, RuleSet
from settlements.formulas.schedule import Schedule, schedule


class Status(StrEnum):
    SETTLED = auto()
    EXEMPT = auto()
    INCOMPLETE = auto()


@dataclass(frozen=True, slots=True)
class Result:
    facts: Facts
    schedule: Schedule
    parts: Sequence[Part]
    deviation: Amount
    fmm: Amount
    adjustment: Amount
    reversal: Amount

    @property
    def status(self) -> Status:
        if self.facts.exempt:
            return Status.EXEMPT
        return Status.INCOMPLETE if self.deviation.dollars is None else Status.SETTLED

    @property
    def waits_for(self) -> list[Missing]:
        amounts = (self.deviation, self.fmm, self.adjustment, self.reversal)
        return list(dict.fromkeys(missing for amount in amounts for missing in amount.waits_for))


def settle_line(facts: Facts, rule_set: RuleSet, parameters: Parameters) -> Result:
    expected = schedule(facts, rule_set.derive_binding)
    if facts.exempt:
        return Result(facts, expected, (), NOTHING, BLANK, BLANK, BLANK)
    parts = rule_set.deviation(facts, expected, parameters)
    return Result(
        facts,
        expected,
        parts or (),
        deviation=NO_SCHEDULE if parts is None else _total(parts),
        fmm=imbalance.fmm_imbalance(facts, expected),
        adjustment=imbalance.operational_adjustment(facts, expected),
        reversal=imbalance.hasp_reversal(facts, expected),
    )


def _total(parts: Sequence[Part]) -> Amount:
    if not parts:
        return NOTHING
    mwh = sum((part.mw for part in parts), ZERO) / 4
    dollars = ZERO
    for part in parts:
        if (rate := part.rate) is None:
            return Amount(mwh, None, part.needs)
        dollars += part.mw / 4 * rate
    return Amount(mwh, dollars)
