"""What a statement's lines add up to, in the ways that the month's pages and charges need."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from portal import exact
from portal.exact import QUANTITY_PLACES, ZERO, Fraction
from settlements.formulas import amounts
from settlements.formulas.amounts import INTERVAL_HOURS
from settlements.formulas.day import DraftLedger
from settlements.formulas.decline_2008 import Declines, scheduled_mw
from settlements.formulas.declines import DeclinedEnergy, declined_mwh, reason_for
from settlements.formulas.measure import CHARGE_PLACE

NOT_YET_KNOWN = "not yet known"  # This is the cause of a line that waits for its FMM schedule.


@dataclass(frozen=True)
class Totals:
    """Sums of lines. An incomplete line is counted, and adds nothing to the amount."""

    lines: int = 0
    incomplete: int = 0
    mwh: Decimal = Decimal(0)
    amount: Decimal = Decimal(0)

    @property
    def known_amount(self) -> Decimal | None:
        """The amount, or ``None`` if it would read as $0.00 only because lines are incomplete."""
        return None if self.incomplete and not self.amount else self.amount

    @property
    def gap(self) -> str:
        """What the amount leaves out, in words."""
        return f"{self.incomplete:,} incomplete" if self.incomplete else ""

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.lines + other.lines,
            self.incomplete + other.incomplete,
            self.mwh + other.mwh,
            self.amount + other.amount,
        )


class _Sums(NamedTuple):
    """The totals of some deviating lines as whole numbers, in the order that they are stored."""

    lines: int = 0
    incomplete: int = 0
    mwh_units: int = 0  # Each line's MWh is rounded as it is shown, so that the lines add up.
    cents: int = 0

    def plus(self, other: "_Sums") -> "_Sums":
        return _Sums(
            self.lines + other.lines,
            self.incomplete + other.incomplete,
            self.mwh_units + other.mwh_units,
            self.cents + other.cents,
        )

    def as_totals(self) -> Totals:
        mwh = exact.from_units(self.mwh_units, QUANTITY_PLACES)
        return Totals(self.lines, self.incomplete, mwh, exact.dollars(self.cents))


@dataclass
class Summary:
    """Running totals of one statement's ledgers, or of a month's statements."""

    # The fields of a ``_Sums``, for each intertie and cause.
    causes: dict[tuple[str, str], list[int]] = field(
        default_factory=lambda: defaultdict(lambda: list(_Sums()))
    )
    # The energy that was declined in ADS, for each reason.
    declined_mwh: dict[str, Fraction] = field(default_factory=lambda: defaultdict(Fraction))
    excused_mwh: Fraction = ZERO
    # What a monthly charge needs to know, for imports and for exports.
    directions: dict[str, Declines] = field(default_factory=lambda: defaultdict(Declines))
    # This one is stored beside the summary, because statements of earlier releases lack it.
    declines: DeclinedEnergy = field(default_factory=DeclinedEnergy)

    def add_ledger(self, ledger: DraftLedger) -> Totals:
        """Take in a ledger, and return its own totals."""
        deviating, deviated_mwh = self._add_deviations(ledger)
        self._add_declined_and_excused(ledger)
        if not ledger.placement.is_dynamic:
            scheduled_mwh, unscheduled_lines = _scheduled_energy(ledger)
            self.directions[ledger.placement.direction] += Declines(
                scheduled_mwh=scheduled_mwh,
                undelivered_mwh=deviated_mwh,
                potential_cents=deviating.cents,
                unpriced_lines=deviating.incomplete,
                unscheduled_lines=unscheduled_lines,
            )
        return deviating._replace(lines=len(ledger.cents)).as_totals()

    def add_stored(self, stored: Mapping[str, Any]) -> None:
        """Take in another statement's summary, as ``stored`` wrote it."""
        for intertie, cause, *sums in stored["causes"]:
            self._add_to_cause(intertie, cause, _Sums(*sums))
        for reason, mwh in stored["declined_mwh"].items():
            self.declined_mwh[reason] += Fraction(mwh)
        self.excused_mwh += Fraction(stored["excused_mwh"])
        for direction, declines in stored["directions"].items():
            self.directions[direction] += _declines_from_stored(declines)

    def stored(self) -> dict[str, Any]:
        """Write it for a JSON field. MWh are exact fractions, such as "370/3"."""
        causes = sorted(self.causes.items())
        return {
            "causes": [[intertie, cause, *sums] for (intertie, cause), sums in causes],
            "declined_mwh": {reason: str(mwh) for reason, mwh in self.declined_mwh.items()},
            "excused_mwh": str(self.excused_mwh),
            "directions": {
                direction: _declines_as_stored(declines)
                for direction, declines in self.directions.items()
            },
        }

    @property
    def deviating_lines(self) -> int:
        """The number of lines that have a cause or are incomplete."""
        return sum(totals.lines for _, totals in self.by_cause)

    @property
    def by_intertie(self) -> list[tuple[str, Totals]]:
        return _costliest_first((intertie, sums) for (intertie, _), sums in self.causes.items())

    @property
    def by_cause(self) -> list[tuple[str, Totals]]:
        return _costliest_first((cause, sums) for (_, cause), sums in self.causes.items())

    def _add_deviations(self, ledger: DraftLedger) -> tuple[_Sums, Fraction]:
        """Returns the sums of the ledger's deviating lines, and their MWh before any rounding."""
        ledger_sums, exact_mwh = _Sums(), ZERO
        for slots, measured in ledger.runs:
            if measured.deviation == ():
                continue
            line_mwh = amounts.mwh(measured.deviation) or ZERO
            charges = [ledger.cents[slot][CHARGE_PLACE] for slot in slots]
            sums = _Sums(
                lines=len(slots),
                incomplete=charges.count(None),
                mwh_units=len(slots) * exact.units(line_mwh, QUANTITY_PLACES),
                cents=sum(filter(None, charges)),
            )
            self._add_to_cause(ledger.placement.intertie, measured.cause or NOT_YET_KNOWN, sums)
            ledger_sums = ledger_sums.plus(sums)
            exact_mwh += len(slots) * line_mwh
        return ledger_sums, exact_mwh

    def _add_to_cause(self, intertie: str, cause: str, sums: _Sums) -> None:
        so_far = _Sums(*self.causes[intertie, cause])
        self.causes[intertie, cause] = list(so_far.plus(sums))

    def _add_declined_and_excused(self, ledger: DraftLedger) -> None:
        for slots, measured in ledger.runs:
            award = measured.facts.award
            if award and award.ads_mw is not None and award.ads != award.hasp:
                self.declined_mwh[reason_for(award)] += len(slots) * declined_mwh(award)
                self.declines.add(ledger.placement.direction, award, intervals=len(slots))
            if excused_mwh := measured.excused_mwh:
                self.excused_mwh += len(slots) * excused_mwh


def charges_by_slot(ledgers: Iterable[DraftLedger]) -> Counter[int]:
    """The cents collected in each interval, for the allocation."""
    collected: Counter[int] = Counter()
    for ledger in ledgers:
        for slots, measured in ledger.runs:
            if measured.deviation:
                for slot in slots:
                    collected[slot] += ledger.cents[slot][CHARGE_PLACE] or 0
    return collected


def _scheduled_energy(ledger: DraftLedger) -> tuple[Fraction, int]:
    """The ledger's scheduled MWh, and the number of its lines whose schedule is not yet known."""
    total_mw, unscheduled_lines = ZERO, 0
    for slots, measured in ledger.runs:
        mw = scheduled_mw(measured.schedule.awarded)
        if mw is None:
            unscheduled_lines += len(slots)
        else:
            total_mw += mw * len(slots)
    return total_mw * INTERVAL_HOURS, unscheduled_lines


def _costliest_first(named_sums: Iterable[tuple[str, Sequence[int]]]) -> list[tuple[str, Totals]]:
    totals: dict[str, Totals] = defaultdict(Totals)
    for name, sums in named_sums:
        totals[name] += _Sums(*sums).as_totals()
    names = sorted(totals, key=lambda name: (-totals[name].amount, name))
    return [(name, totals[name]) for name in names]


def _declines_as_stored(declines: Declines) -> list[str | int]:
    return [
        str(declines.scheduled_mwh),
        str(declines.undelivered_mwh),
        declines.potential_cents,
        declines.unpriced_lines,
        declines.unscheduled_lines,
    ]


def _declines_from_stored(stored: Sequence[Any]) -> Declines:
    scheduled_mwh, undelivered_mwh, potential_cents, unpriced_lines, unscheduled_lines = stored
    return Declines(
        scheduled_mwh=Fraction(scheduled_mwh),
        undelivered_mwh=Fraction(undelivered_mwh),
        potential_cents=potential_cents,
        unpriced_lines=unpriced_lines,
        unscheduled_lines=unscheduled_lines,
    )
