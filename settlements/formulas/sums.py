"""An interval's demand or billed amount, as the sum of items that can be corrected one by one.

Demand adds up over areas, a bill over charge codes, and either over three 5-minute values. A slot
holds two totals, separated by a tab. If they have items, a third field lists those as JSON.
"""

import json
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from portal.exact import ZERO, Fraction

HOURLY = "hour"  # A bill's slot has this as its second field if it is a quarter of an hour's bill.
WHOLE = 0  # An item with this as its ``third`` covers all 15 minutes.


class Item(NamedTuple):
    """What one value in a slot is a value of."""

    measure: str  # The total that it is a part of.
    label: str = ""  # Its area or charge code. With none, it stands for them all.
    third: int = WHOLE  # This is 1, 2 or 3 if it covers only five minutes.

    def overlaps(self, other: "Item") -> bool:
        """Whether adding the two would count something twice."""
        shares_a_label = self.label == other.label or "" in (self.label, other.label)
        shares_time = self.third == other.third or WHOLE in (self.third, other.third)
        return self.measure == other.measure and shares_a_label and shares_time


Items = Mapping[Item, Fraction]


def totals_in(slot: str) -> tuple[str, str]:
    """The two leading fields, each blank if it is absent."""
    first, _, rest = slot.partition("\t")
    second, _, _ = rest.partition("\t")
    return first, second


def items_in(slot: str, measures: tuple[str, ...]) -> Items:
    """Read a slot's items. If it lists none, each total is one, named in turn by ``measures``."""
    fields = slot.split("\t", 2)
    if len(fields) == 3:
        _, _, listed = fields
        return {
            Item(measure, label, third): Fraction(value)
            for measure, label, third, value in json.loads(listed)
        }
    totals = zip(measures, fields, strict=False)
    return {Item(measure): Fraction(total) for measure, total in totals if total}


def slot_of(first: str, second: str, items: Items) -> str:
    """Write a slot. Its items are listed only if the two totals do not already say everything."""
    if all(item == Item(item.measure) for item in items):
        return f"{first}\t{second}"
    # A twelfth of an hour's MW has no exact decimal, so each value is written as a fraction.
    listed = [[*item, str(value)] for item, value in sorted(items.items())]
    return f"{first}\t{second}\t{json.dumps(listed)}"


def total(items: Items, measure: str) -> Fraction | None:
    values = [value for item, value in items.items() if item.measure == measure]
    return sum(values, ZERO) if values else None


def lacks_five_minutes(slot: str) -> bool:
    """Whether something in a slot is given for one or two of its three 5-minute periods."""
    thirds = Counter((item.measure, item.label) for item in items_in(slot, ()) if item.third)
    return any(count < 3 for count in thirds.values())


def corrected(stored: Items, given: Items) -> Items:
    """Each given item takes the place of the stored ones that it overlaps, and of no others."""
    untouched = {old: value for old, value in stored.items() if not any(map(old.overlaps, given))}
    return {**untouched, **given}
