"""Settle one SC's trade date: a ledger of lines for each market ID and contract.

Awards and tags seldom change within an hour, so lines are handled in *runs*: neighbouring slots
that have the same facts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, islice

from portal import markettime
from portal.masterfile.records import NO_CONTRACT
from settlements.formulas import lines
from settlements.formulas.facts import Facts
from settlements.formulas.measure import Calculator, Cents, Measured
from settlements.formulas.prices import DayPrices, Prices
from tagging.rules.awards import ENERGY, Key
from tagging.rules.day import Day, Placement

PriceBook = Mapping[str, Sequence[Prices]]  # Each intertie's prices, by slot.

_EVERY_SLOT = range(100)  # The longest trade date has 25 hours.
_NO_PRICES = DayPrices([Prices()] * len(_EVERY_SLOT))


@dataclass(frozen=True)
class DraftLedger:
    """One key's settled lines, before they are stored as a ``Ledger`` row."""

    key: Key
    placement: Placement
    slots: list[str]  # Each line as it is stored. A slot is blank where there is no line.
    runs: list[tuple[range, Measured]]
    cents: dict[int, Cents]  # Each line's amounts, by slot.


Ledger = DraftLedger  # The released name.


def ledgers(day: Day, prices: PriceBook, calculator: Calculator) -> list[DraftLedger]:
    """Settle a day under one rule set."""
    return [sheet.settle(calculator) for sheet in worksheets(day, prices)]


def worksheets(day: Day, prices: PriceBook) -> list["LedgerWorksheet"]:
    """Do the work that does not depend on the rule set, for each key that has a line."""
    sheets = (LedgerWorksheet(day, key, prices) for key in line_keys(day))
    return [sheet for sheet in sheets if sheet.runs]


def line_keys(day: Day) -> list[Key]:
    return [key for key in day.keys if has_lines(day, key)]


def has_lines(day: Day, key: Key) -> bool:
    """Only energy is settled, and a Transaction ID only on the dates on which it has an award."""
    if key.product != ENERGY:
        return False
    if key.market_id in day.awarded_ids:
        return True
    return any(checked.counts and not leg.is_transaction for checked, leg in day.legs[key])


def facts_by_slot(
    day: Day, key: Key, calculator: Calculator, *, within: range = _EVERY_SLOT
) -> Iterator[tuple[range, Facts]]:
    """Each run of lines, cut at the half-hours if the calculator's formula tells those apart."""
    for slots, facts in _runs(day, key, within):
        if calculator.formula.is_monthly:
            for half, is_second_half in _half_hours(slots):
                yield half, facts._replace(second_half=is_second_half)
        else:
            yield slots, facts


def prices_of(day: Day, key: Key, prices: PriceBook) -> Sequence[Prices]:
    return prices.get(day.placements[key.market_id].intertie, _NO_PRICES)


def provisional_reasons(day: Day) -> list[str]:
    """Why the day's statement may yet change, apart from any lines that are incomplete."""
    reasons = []
    if not day.awards:
        reasons.append("No awards were loaded for this day.")
    if not day.tags:
        reasons.append("No tags were loaded for this day.")

    waiting = sum(checked.awaits_review for checked in day.tags)
    if waiting == 1:
        reasons.append("1 tag awaits a dispatcher's review.")
    elif waiting:
        reasons.append(f"{waiting} tags await a dispatcher's review.")

    untimed = sum(checked.outline.is_taken_as_on_time for checked in day.tags)
    if untimed == 1:
        reasons.append("1 tag with no submission time was taken as on time.")
    elif untimed:
        reasons.append(f"{untimed} tags with no submission time were taken as on time.")
    return reasons


class LedgerWorksheet:
    """One key's facts and prices, ready to be settled under any number of rule sets.

    Most lines are untroubled, and come out the same under every rule set. So the lines of the last
    rule set stay on the sheet, and the next one prices only the runs that differ.
    """

    def __init__(self, day: Day, key: Key, prices: PriceBook) -> None:
        self.key = key
        self.placement = day.placements[key.market_id]
        self.runs = list(_runs(day, key, _EVERY_SLOT))
        self._prices = DayPrices.of(prices_of(day, key, prices))
        slot_count = len(markettime.intervals(day.trade_date))
        self._texts = [""] * slot_count
        self._cents: list[Cents] = [()] * slot_count
        self._priced_runs: set[tuple[range, Measured]] = set()

    def settle(self, calculator: Calculator) -> DraftLedger:
        runs = [(slots, calculator.measure(facts)) for slots, facts in self.runs]
        if calculator.formula.is_monthly:
            runs = _with_halves_apart(runs, calculator)

        last_runs, self._priced_runs = self._priced_runs, set(runs)
        for slots, measured in self._priced_runs - last_runs:
            self._price(slots, measured)
        cents = {slot: line_cents for slot, line_cents in enumerate(self._cents) if line_cents}
        return DraftLedger(self.key, self.placement, self._texts.copy(), runs, cents)

    def _price(self, slots: range, measured: Measured) -> None:
        run = slice(slots.start, slots.stop)
        if any(measured.amounts):
            cents = measured.cents_in(slots, self._prices)
            self._cents[run] = cents
            self._texts[run] = lines.slot_texts(measured, cents, self._prices[run])
        else:
            text, line_cents = _without_prices(measured)
            self._cents[run] = [line_cents] * len(slots)
            self._texts[run] = [text] * len(slots)


@lru_cache(maxsize=16384)
def _without_prices(measured: Measured) -> tuple[str, Cents]:
    """A line in which no amount needs a price is the same in every interval."""
    no_prices = Prices()
    cents = measured.cents(no_prices)
    return lines.slot_text(measured, cents, no_prices), cents


def _runs(day: Day, key: Key, within: range) -> Iterator[tuple[range, Facts]]:
    """An interval has a line if it has an award or a counting tag."""
    placement, under_crn = day.placements[key.market_id], key.contract != NO_CONTRACT
    by_slot = zip(day.terms(key), day.deliveries(key), strict=True)
    start = within.start
    for (award, delivery), equal_slots in groupby(islice(by_slot, within.start, within.stop)):
        stop = start + len(list(equal_slots))
        if award or delivery.is_tagged:
            facts = Facts(award, delivery, placement.direction, under_crn, placement.is_dynamic)
            yield range(start, stop), facts
        start = stop


def _with_halves_apart(
    runs: Sequence[tuple[range, Measured]], calculator: Calculator
) -> list[tuple[range, Measured]]:
    """Cut a run at the half-hours, but only where that makes a difference to its lines."""
    apart = []
    for slots, in_first_half in runs:
        in_second_half = _in_second_half(in_first_half, calculator)
        if in_second_half is in_first_half:
            apart.append((slots, in_first_half))
        else:
            for half, is_second_half in _half_hours(slots):
                apart.append((half, in_second_half if is_second_half else in_first_half))
    return apart


@lru_cache(maxsize=32768)
def _in_second_half(first: Measured, calculator: Calculator) -> Measured:
    """Measure the same facts in intervals 3 and 4. If nothing differs, return ``first`` itself."""
    second = calculator.measure(first.facts._replace(second_half=True))
    is_same = second.schedule == first.schedule and second.amounts == first.amounts
    return first if is_same else second


def _half_hours(slots: range) -> Iterator[tuple[range, bool]]:
    """Cut slots at each half-hour, and say whether each piece is in its hour's second half."""
    for is_second_half, piece in groupby(slots, key=lambda slot: slot % 4 >= 2):
        its_slots = list(piece)
        yield range(its_slots[0], its_slots[-1] + 1), is_second_half
