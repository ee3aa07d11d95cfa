"""Check records of demand or billed amounts, and add them up with what is stored."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from portal import markettime
from portal.exact import ZERO, Fraction, quantity_text
from portal.files import limits
from portal.files.errors import Origin, found
from portal.files.periods import Period, Timing, same_as
from portal.imports.corrections import slot_name
from portal.imports.kinds import Load
from portal.markettime import FIVE_MINUTES, HOUR, INTERVAL
from portal.revisions.operations import Series, Values
from portal.revisions.queries import stored_slots
from settlements.formulas import sums
from settlements.formulas.sums import WHOLE, Item, Items

TIMING = Timing(grid=FIVE_MINUTES, allows_ranges=False)


class AmountRecord(NamedTuple):
    """One measure's MWh or dollars, for the whole of a period."""

    owner: tuple[str, ...]  # The series' key after its trade date. It starts with the SC.
    period: Period
    measure: str
    label: str
    amount: Fraction
    origin: Origin
    is_gap: bool = False  # A blank under an hour's heading. It yields to any other row.


class _Share(NamedTuple):
    """The part of a record that falls in one item of one slot."""

    item: Item
    amount: Fraction
    record: AmountRecord


@dataclass(frozen=True)
class Sums:
    """How one kind of amount is stored."""

    model: type[Any]
    measures: tuple[str, ...]
    label_column: str
    # From a slot's items, and whether any came as an hourly amount, to its text.
    slot_of: Callable[[Items, bool], str]

    def check(self, load: Load, records: Iterable[AmountRecord]) -> Series:
        by_series: dict[Values, list[AmountRecord]] = defaultdict(list)
        scs = load.scs()
        for record in records:
            sc = record.owner[0]
            if sc not in scs:
                load.refuse(record.origin, "sc", f"{found(sc)}; expected {load.expected_sc()}")
                continue
            for day, _ in record.period.slots():
                by_series[day, *record.owner].append(record)
            limits.check_series(len(by_series))
        stored = dict(stored_slots(self.model, by_series))
        series = {key: self._day(load, key, by_series[key], stored.get(key)) for key in by_series}
        return {key: slots for key, slots in series.items() if any(slots)}

    def _day(
        self, load: Load, key: Values, records: list[AmountRecord], stored: Sequence[str] | None
    ) -> list[str]:
        day = key[0]
        shares: dict[int, list[_Share]] = defaultdict(list)
        for record in sorted(records, key=lambda record: record.is_gap):
            for slot, share in _shares(record, day):
                shares[slot].append(share)

        slots = [""] * len(markettime.intervals(day))
        for slot, own in sorted(shares.items()):
            old_slot = stored[slot] if stored else ""
            before, given = sums.items_in(old_slot, self.measures), self._agreed(load, own)
            after = sums.corrected(before, given)
            keeps_an_item = any(item not in given for item in after)
            is_hourly = any(share.record.period.length >= HOUR for share in own) or (
                keeps_an_item and sums.totals_in(old_slot)[1] == sums.HOURLY
            )
            slots[slot] = self.slot_of(after, is_hourly)
            if old_slot and old_slot != slots[slot]:
                self._report(load, before, after, where=partial(_slot_name, key, slot))
        return slots

    def _agreed(self, load: Load, shares: list[_Share]) -> Items:
        """One slot's items. Rows that overlap must agree, and none may be counted twice."""
        firsts: dict[Item, _Share] = {}
        for share in shares:
            if share.record.is_gap and any(map(share.item.overlaps, firsts)):
                continue
            first = firsts.setdefault(share.item, share)
            if first.amount != share.amount:
                _refuse(load, share, same_as(first.record.origin, share.record.period))

        items = {item: share.amount for item, share in firsts.items()}
        for wide, share in firsts.items():
            parts = [item for item in items if item != wide and _is_part_of(item, wide)]
            if not parts:
                continue
            del items[wide]
            parts = [part for part in parts if not any(_is_part_of(p, part) for p in parts)]
            if sum((items[part] for part in parts), ZERO) == share.amount:
                note = "passed over the rows that only sum others"
                load.notes += [] if note in load.notes else [note]
            else:
                other = firsts[parts[0]].record.origin.name
                reason = f"it has no {self.label_column} or a longer period"
                _refuse(load, share, f"the sum of {other} and its like, as {reason}")
        return items

    def _report(self, load: Load, before: Items, after: Items, *, where: Callable[[], str]) -> None:
        for measure in self.measures:
            own = (item for item in before if item.measure == measure)
            # Another area or charge code adds to the total, and overwrites nothing.
            if any(before[item] and before[item] != after.get(item) for item in own):
                is_cleared = measure != self.measures[0] and not sums.total(after, measure)
                new_total = None if is_cleared else sums.total(after, measure)
                load.corrections.compare(
                    measure, sums.total(before, measure), new_total, where=where
                )


def _shares(record: AmountRecord, day: date) -> Iterator[tuple[int, _Share]]:
    """A record's amount is spread evenly over its period."""
    period, starts = record.period, markettime.intervals(day)
    per_third = record.amount / (period.length // FIVE_MINUTES)
    whole = _Share(Item(record.measure, record.label, WHOLE), per_third * 3, record)
    for slot in dict(period.slots())[day]:
        start = starts[slot]
        if period.start <= start and start + INTERVAL <= period.stop:
            yield slot, whole
            continue
        for third in (1, 2, 3):
            if period.start <= start + (third - 1) * FIVE_MINUTES < period.stop:
                yield slot, _Share(Item(record.measure, record.label, third), per_third, record)


def _is_part_of(item: Item, wide: Item) -> bool:
    is_narrower = (item.label and not wide.label) or (item.third and not wide.third)
    return bool(is_narrower) and item.overlaps(wide)


def _refuse(load: Load, share: _Share, expected: str) -> None:
    record = share.record
    cause = f"{found(quantity_text(record.amount))}; expected {expected}"
    load.refuse(record.origin, record.measure, cause)


def _slot_name(key: Values, slot: int) -> str:
    day, *owner = key
    return f"{owner[-1]} {slot_name(day, slot)}"
