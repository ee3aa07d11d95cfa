"""What a statement's lines add up to, in the ways that the month's pages and charges need."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field
from decimal import Decimal
from typing import Any

from portal import exact
from portal.exact import QUANTITY_PLACES, ZERO, Fraction
from settlements.formulas import amounts
from settlements.formulas.day import Ledger
from settlements.formulas.decline_2008 import Declines, scheduled_mw
from settlements.formulas.declines import DeclinedEnergy, declined_mwh, reason_for

NOT_YET_KNOWN = "not yet known"  # The cause of a line that waits for its FMM schedule.


@dataclass(frozen=True)
class Totals:
    """Sums of lines. An incomplete line is counted, and adds nothing to the amount."""

    lines: int = 0
    incomplete: int = 0
    mwh: Decimal = Decimal(0)
    amount: Decimal = Decimal(0)

    @property
    def known_amount(self) -> Decimal | None:
        """``None`` when lines are incomplete and no other has an amount, so that is never $0.00."""
        return None if self.incomplete and not self.amount else self.amount

    @property
    def gap(self) -> str:
        return f"{self.incomplete:,} incomplete" if self.incomplete else ""

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.lines + other.lines,
            self.incomplete + other.incomplete,
            self.mwh + other.mwh,
            self.amount + other.amount,
        )


@dataclass
class Summary:
    # By intertie and cause: lines, incomplete lines, MWh in its last place, and cents.
    causes: dict[tuple[str, str], list[int]] = field(default_factory=lambda: defaultdict(_zeros))
    declined_mwh: dict[str, Fraction] = field(default_factory=lambda: defaultdict(Fraction))
    excused_mwh: Fraction = ZERO
    directions: dict[str, Declines] = field(default_factory=lambda: defaultdict(Declines))
    # It is stored beside the summary, because statements of earlier releases lack it.
    declines: DeclinedEnergy = field(default_factory=DeclinedEnergy)

    def add_ledger(self, ledger: Ledger) -> Totals:
        """Take in a ledger, and return its own totals."""
        scheduled, deviated, unscheduled, own = ZERO, ZERO, 0, _zeros()
        for slots, measured in ledger.runs:
            count, awarded, award = len(slots), measured.schedule.awarded, measured.facts.award
            if not measured.facts.exempt:
                mw = scheduled_mw(awarded)
                unscheduled += count * (mw is None)
                scheduled += count * (mw or ZERO)
            if award and awarded.ads != awarded.hasp:
                self.declined_mwh[reason_for(award)] += count * declined_mwh(award)
                self.declines.add(ledger.placement.direction, award, intervals=count)
            if excused := measured.excused_mwh:
                self.excused_mwh += count * excused
            if measured.deviation != ():
                mwh = amounts.mwh(measured.deviation) or ZERO
                deviated += count * mwh
                charges = [ledger.cents[slot][0] for slot in slots]
                units = count * exact.units(mwh, QUANTITY_PLACES)
                figures = [count, charges.count(None), units, sum(filter(None, charges))]
                _add(own, figures)
                _add(
                    self.causes[ledger.placement.intertie, measured.cause or NOT_YET_KNOWN],
                    figures,
                )
        if not ledger.placement.is_dynamic:
            declines = Declines(scheduled / 4, deviated, own[3], own[1], unscheduled)
            self.directions[ledger.placement.direction] += declines
        return _totals([len(ledger.cents), *own[1:]])

    def add_stored(self, stored: Mapping[str, Any]) -> None:
        """Take in another statement's summary."""
        for intertie, cause, *figures in stored["causes"]:
            _add(self.causes[intertie, cause], figures)
        for reason, mwh in stored["declined_mwh"].items():
            self.declined_mwh[reason] += Fraction(mwh)
        self.excused_mwh += Fraction(stored["excused_mwh"])
        for direction, (scheduled, undelivered, *counts) in stored["directions"].items():
            self.directions[direction] += Declines(
                Fraction(scheduled), Fraction(undelivered), *counts
            )

    def stored(self) -> dict[str, Any]:
        """As JSON. MWh are exact fractions, such as "370/3"."""
        return {
            "causes": [[*key, *figures] for key, figures in sorted(self.causes.items())],
            "declined_mwh": {reason: str(mwh) for reason, mwh in self.declined_mwh.items()},
            "excused_mwh": str(self.excused_mwh),
            "directions": {
                direction: [str(d.scheduled_mwh), str(d.undelivered_mwh), *astuple(d)[2:]]
                for direction, d in self.directions.items()
            },
        }

    @property
    def deviating_lines(self) -> int:
        """Those that have a cause, and those that are incomplete."""
        return sum(totals.lines for _, totals in self.by_cause)

    @property
    def by_intertie(self) -> list[tuple[str, Totals]]:
        return self._grouped(0)

    @property
    def by_cause(self) -> list[tuple[str, Totals]]:
        return self._grouped(1)

    def _grouped(self, part: int) -> list[tuple[str, Totals]]:
        groups: dict[str, Totals] = defaultdict(Totals)
        for key, figures in self.causes.items():
            groups[key[part]] += _totals(figures)
        return sorted(groups.items(), key=lambda group: (-group[1].amount, group[0]))


def charges_by_slot(ledgers: Iterable[Ledger]) -> Counter[int]:
    """The cents collected in each interval, for the allocation."""
    collected: Counter[int] = Counter()
    for ledger in ledgers:
        for slots, measured in ledger.runs:
            for slot in slots if measured.deviation else ():
                collected[slot] += ledger.cents[slot][0] or 0
    return collected


def _zeros() -> list[int]:
    return [0, 0, 0, 0]


def _add(totals: list[int], figures: Iterable[int]) -> None:
    totals[:] = map(int.__add__, totals, figures)


def _totals(figures: list[int]) -> Totals:
    lines, incomplete, mwh, cents = figures
    return Totals(lines, incomplete, exact.from_units(mwh, QUANTITY_PLACES), exact.dollars(cents))
