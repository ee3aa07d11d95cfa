"""Put a line into words and arithmetic. The amounts are the formulas' own."""

from dataclasses import dataclass
from decimal import Decimal

from portal import exact
from portal.exact import Fraction, money_text, price_text, quantity_text
from settlements.formulas import amounts
from settlements.formulas.amounts import Deviation, Part, Parts
from settlements.formulas.declarations import mw_text
from settlements.formulas.lines import Line
from settlements.formulas.measure import Measured
from settlements.formulas.prices import Basis, Missing, Prices
from settlements.formulas.ruleset import Formula
from tagging.rules.awards import HOURLY_BLOCKS, MEASURED_AGAINST_HASP

_BASES = {
    Basis.RTD_MEAN: "the mean of the three RTD prices",
    Basis.FMM: "the FMM price",
    Basis.HIGHEST: "the highest of the FMM price and the three RTD prices",
}


@dataclass(frozen=True)
class Working:
    """One amount beside the charge, worked through."""

    name: str
    quantity: str
    arithmetic: str
    amount: Decimal | None
    source: str = ""
    caveat: str = ""


@dataclass(frozen=True)
class Explained:
    """One line at its prices. Each property is a piece of its explanation."""

    measured: Measured
    prices: Prices
    formula: Formula

    @property
    def sentence(self) -> str:
        """Such as "Awarded 120 MW, tagged 80 MW: 10 MWh short x 50% x $275.00 = $1,375.00"."""
        return f"{self._situation}: {self._consequence}"

    @property
    def charge(self) -> Decimal | None:
        return self._dollars(self.measured.deviation)

    @property
    def price_basis(self) -> str:
        deviation = self.measured.deviation
        return f"The price is {_BASES[deviation[0].basis]}." if deviation else ""

    @property
    def reference_basis(self) -> str:
        """Where the reference schedule came from."""
        awarded, facts = self.measured.schedule.awarded, self.measured.facts
        if awarded.dispatch is not None:
            basis = "The exceptional dispatch"
        elif facts.award is None:
            basis = "A CRN needs no award, so its tags" if facts.under_crn else "There is no award"
        elif awarded.bid_option in MEASURED_AGAINST_HASP:
            basis = "The HASP schedule"
            if awarded.ads != awarded.hasp:
                basis += ", whatever ADS accepted"
        elif facts.award.fmm_mw is None and awarded.fmm is not None:
            basis = "The FMM schedule, which is 0 with no transmission tagged at T-40"
        else:
            basis = "The FMM schedule"
        if facts.extra_mw:
            basis += f", plus {mw_text(facts.extra_mw)} on emergency tags"
        return basis

    @property
    def binding_basis(self) -> str:
        """Where the binding schedule came from."""
        awarded, facts = self.measured.schedule.awarded, self.measured.facts
        if facts.award is None or (facts.award.fmm_mw is None and awarded.fmm is not None):
            return "As the reference schedule"
        if facts.award.fmm_mw is not None:
            return "The FMM schedule, as loaded"
        if self.measured.schedule.binding is None:
            return f"It waits for {Missing.FMM_SCHEDULE}"
        if not self.formula.is_monthly:
            return (
                f"The least of HASP {mw_text(awarded.hasp)}, ADS {mw_text(awarded.ads)} and "
                f"{mw_text(facts.delivery.transmission_t40)} of transmission at T-40"
            )
        if facts.under_crn:
            return "The final level, under a CRN"
        if facts.second_half:
            return "The final level, in intervals 3 and 4"
        return "The ADS value, in intervals 1 and 2"

    @property
    def workings(self) -> list[Working]:
        """The amounts beside the charge."""
        facts, schedule = self.measured.facts, self.measured.schedule
        if facts.exempt:
            return []
        return [
            Working(
                name=amount.label,
                quantity=amount.quantity_in_words(facts, schedule),
                arithmetic=self._arithmetic(parts),
                amount=self._dollars(parts),
                source=amount.source,
                caveat=amount.caveat,
            )
            for amount, parts in self.measured.beside_the_charge.items()
        ]

    def stored_differently(self, line: Line) -> dict[str, Decimal | None]:
        """The stored line's amounts beside the charge that differ from the workings, by label.

        The workings use this release's formulas, and an earlier one may have written the line.
        """
        differing = {}
        for amount, parts in self.measured.beside_the_charge.items():
            stored = getattr(line, amount.dollars_field)
            if stored != self._dollars(parts):
                differing[amount.label] = stored
        return differing

    @property
    def _situation(self) -> str:
        """The first half of the sentence: what was expected, and what was tagged."""
        facts, schedule = self.measured.facts, self.measured.schedule
        awarded, reference = schedule.awarded, schedule.reference
        tagged = f"tagged {mw_text(facts.delivery.market)}"
        if facts.delivery.final < facts.delivery.market:
            tagged += f", curtailed to {mw_text(facts.delivery.final)}"
        kinds = {part.label for part in self.measured.deviation or ()}
        in_hasp = f"Awarded {mw_text(awarded.hasp)} in HASP"
        if self.formula.is_monthly and facts.award and awarded.bid_option in HOURLY_BLOCKS:
            return f"{in_hasp}, accepted {mw_text(awarded.ads)}, {tagged}"
        if Deviation.WITHOUT_TRANSMISSION in kinds:
            transmission = mw_text(facts.delivery.transmission_t40)
            return f"{in_hasp}, with {transmission} of transmission at T-40"
        if reference is None:
            return f"No FMM schedule yet, {tagged}"
        if awarded.dispatch is not None:
            return f"Dispatched to {mw_text(reference)}, {tagged}"
        if facts.extra_mw:
            return f"Expected {mw_text(reference)} with emergency energy, {tagged}"
        if facts.award is None:
            return f"{'No award needed under a CRN' if facts.under_crn else 'No award'}, {tagged}"
        return f"Awarded {mw_text(reference)}, {tagged}"

    @property
    def _consequence(self) -> str:
        """The second half of the sentence: what that costs."""
        parts, facts = self.measured.deviation, self.measured.facts
        if facts.exempt:
            return "exempt, as a dynamic or pseudo-tie resource settles by meter"
        if parts is None:
            return f"the charge {self._waiting(parts)}"
        if not parts:
            return f"{self._why_nothing_is_charged}, so $0.00"
        if (dollars := self._dollars(parts)) is None:
            return f"{' and '.join(map(_quantity, parts))}, and the charge {self._waiting(parts)}"
        products = " + ".join(f"{_quantity(part)} x {self._rate(part)}" for part in parts)
        proviso = ", if the month passes its threshold" if self.formula.is_monthly else ""
        return f"{products} = {money_text(dollars)}{proviso}"

    @property
    def _why_nothing_is_charged(self) -> str:
        if self.measured.excused_mwh:
            return "a curtailment is not charged"
        delivery = self.measured.facts.delivery
        if self.measured.schedule.reference in (delivery.market, delivery.final):
            return "no deviation"
        return f"{self.formula.name} finds no deviation to charge here"

    def _rate(self, part: Part) -> str:
        price = self._price(part)
        rate = f"{quantity_text(part.share * 100)}% x {price_text(price)}"
        if part.floor is not None and part.share * price < part.floor:
            return f"the {price_text(part.floor)} floor ({rate} is below it)"
        return rate

    def _arithmetic(self, parts: Parts) -> str:
        if parts is None:
            return f"It {self._waiting(parts)}"
        if not parts:
            return "0 MWh"
        return " + ".join(self._product(part) for part in parts)

    def _product(self, part: Part) -> str:
        """One part of an amount beside the charge. A share of 100% is left unsaid."""
        mwh = f"{quantity_text(part.mwh)} MWh"
        if self._dollars([part]) is None:
            return f"{mwh}, which {self._waiting([part])}"
        share = "" if abs(part.share) == 1 else f" x {quantity_text(abs(part.share) * 100)}%"
        floor = ""
        if part.floor is not None:
            floor = f", and never below {price_text(part.floor) if part.floor else '$0'}"
        if part.basis != Basis.DAY_AHEAD_LESS_FMM:
            sign = ", sign reversed for an import" if part.share < 0 else ""
            return f"{mwh}{share} x {price_text(self._price(part))}{sign}{floor}"
        assert self.prices.day_ahead is not None
        assert self.prices.fmm is not None
        day_ahead, fmm = price_text(self.prices.day_ahead), price_text(self.prices.fmm)
        spread = f"{day_ahead} - {fmm}" if part.share > 0 else f"{fmm} - {day_ahead}"
        return f"{mwh}{share} x ({spread}){floor}"

    def _price(self, part: Part) -> Fraction:
        price = self.prices.by_basis[part.basis]
        assert price is not None
        return price

    def _dollars(self, parts: Parts) -> Decimal | None:
        cents = amounts.cents(parts, self.prices)
        return None if cents is None else exact.dollars(cents)

    def _waiting(self, parts: Parts) -> str:
        missing = self.prices.missing_for(parts[0].basis) if parts else [Missing.FMM_SCHEDULE]
        return f"waits for {' and '.join(missing)}"


def _quantity(part: Part) -> str:
    return f"{quantity_text(part.mwh)} MWh {part.label}"
