"""Settle one SC's trade date: a ledger of lines for each market ID and contract."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, islice

from portal import markettime
from portal.masterfile.records import NO_CONTRACT
from settlements.formulas import lines
from settlements.formulas.facts import Facts
from settlements.formulas.measure import Calculator, Cents, Measured
from settlements.formulas.prices import Prices
from tagging.rules.awards import ENERGY, Key
from tagging.rules.day import Day, Placement

PriceBook = Mapping[str, Sequence[Prices]]  # By intertie, and then by slot.

_NO_PRICES = [Prices()] * 100
_HALVES = [False, False, True, True] * 25


@dataclass(frozen=True)
class Ledger:
    key: Key
    placement: Placement
    slots: list[str]  # Blank where there is no line.
    runs: list[tuple[range, Measured]]
    cents: dict[int, Cents]  # By slot.


def ledgers(day: Day, prices: PriceBook, calculator: Calculator) -> list[Ledger]:
    every = (_ledger(day, key, prices, calculator) for key in line_keys(day))
    return [ledger for ledger in every if ledger.runs]


def line_keys(day: Day) -> list[Key]:
    return [key for key in day.keys if has_lines(day, key)]


def has_lines(day: Day, key: Key) -> bool:
    """Energy only. A Transaction ID has lines only on dates on which it has an award."""
    return key.product == ENERGY and (
        key.market_id in day.awarded_ids
        or any(checked.counts and not leg.is_transaction for checked, leg in day.legs[key])
    )


def facts_by_slot(
    day: Day, key: Key, calculator: Calculator, *, within: range = range(len(_HALVES))
) -> Iterator[tuple[range, Facts]]:
    """Each run of equal intervals that have an award or a counting tag."""
    place, under_crn = day.placements[key.market_id], key.contract != NO_CONTRACT
    halves = _HALVES if calculator.formula.is_monthly else [False] * len(_HALVES)
    every = zip(day.terms(key), day.deliveries(key), halves, strict=False)
    first = within.start
    for (award, delivery, half), run in groupby(islice(every, within.start, within.stop)):
        slots = range(first, first + len(list(run)))
        first = slots.stop
        if award or delivery.is_tagged:
            yield slots, Facts(award, delivery, place.direction, under_crn, place.is_dynamic, half)


def prices_of(day: Day, key: Key, prices: PriceBook) -> Sequence[Prices]:
    return prices.get(day.placements[key.market_id].intertie, _NO_PRICES)


def provisional_reasons(day: Day) -> list[str]:
    reasons = []
    if not day.awards:
        reasons.append("No awards were loaded for this day.")
    if not day.tags:
        reasons.append("No tags were loaded for this day.")
    if waiting := sum(checked.awaits_review for checked in day.tags):
        tags = "1 tag awaits" if waiting == 1 else f"{waiting} tags await"
        reasons.append(f"{tags} a dispatcher's review.")
    if untimed := sum(checked.outline.is_taken_as_on_time for checked in day.tags):
        tags = (
            "1 tag with no submission time was"
            if untimed == 1
            else f"{untimed} tags with no submission time were"
        )
        reasons.append(f"{tags} taken as on time.")
    return reasons


def _ledger(day: Day, key: Key, book: PriceBook, calculator: Calculator) -> Ledger:
    prices, texts = prices_of(day, key, book), [""] * len(markettime.intervals(day.trade_date))
    runs = [(slots, calculator.measure(f)) for slots, f in facts_by_slot(day, key, calculator)]
    cents: dict[int, Cents] = {}
    for slots, measured in runs:
        run = slice(slots.start, slots.stop)
        if any(measured.amounts):
            amounts = measured.cents_at_each(prices[run])
            texts[run] = lines.slot_texts(measured, amounts, prices[run])
        else:
            own_cents, text = _without_prices(measured)
            amounts, texts[run] = [own_cents] * len(slots), [text] * len(slots)
        cents.update(zip(slots, amounts, strict=True))
    return Ledger(key, day.placements[key.market_id], texts, runs, cents)


@lru_cache(maxsize=16384)
def _without_prices(measured: Measured) -> tuple[Cents, str]:
    """A line in which no amount needs a price is the same in every interval."""
    cents = measured.cents(Prices())
    return cents, lines.slot_text(measured, cents, Prices())
