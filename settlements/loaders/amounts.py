"""Check records of demand or billed amounts, and add them up with what is stored.

Both are sums. An interval's demand adds up over areas, its bill over charge codes, and either over
its three 5-minute periods. Each of those terms is an *item*, which a later file can correct alone.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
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

_THIRDS = (1, 2, 3)  # These number the 5-minute periods of a 15-minute slot.
_SUBTOTALS_NOTE = "passed over the rows that only sum others"


class AmountRecord(NamedTuple):
    """One measure's MWh or dollars, for the whole of a period."""

    sc: str
    period: Period
    measure: str
    amount: Fraction
    origin: Origin
    market_id: str = ""  # A bill is for one market ID, but demand is the whole SC's.
    label: str = ""  # This is the area or the charge code. With none, the record is their total.
    # A gap is a blank cell in a table whose hours run across. Any other record outranks it.
    is_gap: bool = False

    def series_key(self, trade_date: date) -> Values:
        """The key of the stored row that holds this record's amounts for a day."""
        if self.market_id:
            return trade_date, self.sc, self.market_id
        return trade_date, self.sc


class _Contribution(NamedTuple):
    """The part of a record that falls in one item of one slot."""

    item: Item
    amount: Fraction
    record: AmountRecord


@dataclass(frozen=True)
class AmountKind:
    """How one kind of amount is stored, and the check that its records share."""

    model: type[Any]
    measures: tuple[str, ...]  # The main one comes first.
    label_column: str
    # It is given a slot's items, and whether any of them came as an hourly amount.
    slot_text: Callable[[Items, bool], str]

    def check(self, load: Load, records: Iterable[AmountRecord]) -> Series:
        """Return the text to store in each slot that the records mention."""
        records_by_series = _group_records(load, records)
        stored = dict(stored_slots(self.model, records_by_series))
        series = {}
        for key, day_records in records_by_series.items():
            trade_date, *_ = key
            slots = self._slots_of_day(load, trade_date, day_records, stored.get(key))
            if any(slots):
                series[key] = slots
        return series

    def _slots_of_day(
        self,
        load: Load,
        trade_date: date,
        records: list[AmountRecord],
        stored_texts: Sequence[str] | None,
    ) -> list[str]:
        contributions_by_slot: dict[int, list[_Contribution]] = defaultdict(list)
        # Gaps come last, so that they fill only what no other record gives.
        for record in sorted(records, key=lambda record: record.is_gap):
            for slot, contribution in _spread(record, trade_date):
                contributions_by_slot[slot].append(contribution)

        texts = [""] * len(markettime.intervals(trade_date))
        for slot, contributions in sorted(contributions_by_slot.items()):
            stored_text = stored_texts[slot] if stored_texts else ""
            before = sums.items_in(stored_text, self.measures)
            given = self._without_subtotals(load, _first_for_each_item(load, contributions))
            after = sums.corrected(before, given)

            is_hourly = any(part.record.period.length >= HOUR for part in contributions)
            keeps_a_stored_item = any(item not in given for item in after)
            if keeps_a_stored_item and _was_hourly(stored_text):
                is_hourly = True
            texts[slot] = self.slot_text(after, is_hourly)

            if stored_text and stored_text != texts[slot]:
                where = partial(_slot_name, records[0], trade_date, slot)
                self._report_corrections(load, before, after, where=where)
        return texts

    def _without_subtotals(self, load: Load, contributions: dict[Item, _Contribution]) -> Items:
        """Drop each item that only sums others, such as a total beside its areas.

        It would otherwise be counted twice. One that differs from the sum of its parts is refused.
        """
        items = {item: contribution.amount for item, contribution in contributions.items()}
        if len(items) == 1:
            return items
        for subtotal, contribution in contributions.items():
            parts = _smallest_parts(subtotal, items)
            if not parts:
                continue
            del items[subtotal]
            if sum((items[part] for part in parts), ZERO) != contribution.amount:
                first_part = contributions[parts[0]].record.origin.name
                reason = f"it has no {self.label_column} or a longer period"
                _refuse(load, contribution, f"the sum of {first_part} and its like, as {reason}")
            elif _SUBTOTALS_NOTE not in load.notes:
                load.notes.append(_SUBTOTALS_NOTE)
        return items

    def _report_corrections(
        self, load: Load, before: Items, after: Items, *, where: Callable[[], str]
    ) -> None:
        main_measure = self.measures[0]
        for measure in self.measures:
            # Another area or charge code adds to the total, and overwrites nothing.
            is_overwritten = any(
                item.measure == measure and amount and amount != after.get(item)
                for item, amount in before.items()
            )
            if not is_overwritten:
                continue
            new_total = sums.total(after, measure)
            if measure != main_measure and not new_total:
                new_total = None  # A contract demand of 0 is the same as none, so it is "cleared".
            load.corrections.compare(measure, sums.total(before, measure), new_total, where=where)


def _group_records(load: Load, records: Iterable[AmountRecord]) -> dict[Values, list[AmountRecord]]:
    """Group the records by the row that will store them, and refuse those of others' SCs."""
    allowed_scs = load.scs()
    groups: dict[Values, list[AmountRecord]] = defaultdict(list)
    for record in records:
        if record.sc not in allowed_scs:
            load.refuse(record.origin, "sc", f"{found(record.sc)}; expected {load.expected_sc()}")
            continue
        for trade_date, _ in record.period.slots():
            groups[record.series_key(trade_date)].append(record)
        limits.check_series(len(groups))
    return groups


def _spread(record: AmountRecord, trade_date: date) -> Iterator[tuple[int, _Contribution]]:
    """Spread a record's amount evenly over its period, and yield each part with its slot."""
    period = record.period
    per_third = record.amount / (period.length // FIVE_MINUTES)
    whole_slot = _Contribution(Item(record.measure, record.label, WHOLE), per_third * 3, record)
    slot_starts = markettime.intervals(trade_date)
    for slot in period.slots_on(trade_date):
        slot_start = slot_starts[slot]
        if period.start <= slot_start and slot_start + INTERVAL <= period.stop:
            yield slot, whole_slot
            continue
        for third in _THIRDS:
            third_start = slot_start + (third - 1) * FIVE_MINUTES
            if period.start <= third_start < period.stop:
                item = Item(record.measure, record.label, third)
                yield slot, _Contribution(item, per_third, record)


def _first_for_each_item(
    load: Load, contributions: Iterable[_Contribution]
) -> dict[Item, _Contribution]:
    """Records that give the same item count once, and must agree on its amount."""
    firsts: dict[Item, _Contribution] = {}
    for contribution in contributions:
        record = contribution.record
        if record.is_gap and any(contribution.item.overlaps(item) for item in firsts):
            continue
        first = firsts.setdefault(contribution.item, contribution)
        if first.amount != contribution.amount:
            _refuse(load, contribution, same_as(first.record.origin, record.period))
    return firsts


def _smallest_parts(whole: Item, items: Collection[Item]) -> list[Item]:
    """The items that ``whole`` covers, leaving out those that are subtotals themselves."""
    parts = [item for item in items if item != whole and _is_part_of(item, whole)]
    return [part for part in parts if not any(_is_part_of(other, part) for other in parts)]


def _is_part_of(item: Item, whole: Item) -> bool:
    is_one_of_its_labels = item.label != "" and whole.label == ""
    is_one_of_its_thirds = item.third != WHOLE and whole.third == WHOLE
    return (is_one_of_its_labels or is_one_of_its_thirds) and item.overlaps(whole)


def _was_hourly(stored_text: str) -> bool:
    _, hourly_mark = sums.totals_in(stored_text)
    return hourly_mark == sums.HOURLY


def _refuse(load: Load, contribution: _Contribution, expected: str) -> None:
    record = contribution.record
    cause = f"{found(quantity_text(record.amount))}; expected {expected}"
    load.refuse(record.origin, record.measure, cause)


def _slot_name(record: AmountRecord, trade_date: date, slot: int) -> str:
    return f"{record.market_id or record.sc} {slot_name(trade_date, slot)}"
