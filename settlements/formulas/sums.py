"""An interval's demand or billed amount, as the sum of items that can be corrected one by one.

Demand adds up over areas, a bill over charge codes, and either over three 5-minute values. A slot
holds two totals, separated by a tab. If they have items, a third field lists those as JSON.
"""

import json
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from portal.exact import ZERO, Fraction

HOURLY = "hour"  # The second field of a bill's slot, when it is a quarter of an hourly amount.
WHOLE = 0  # As an item's ``third``: all 15 minutes.


class Item(NamedTuple):
    measure: str
    label: str = ""  # Its area or charge code. With none, it stands for them all.
    third: int = WHOLE  # Or 1 to 3, for five minutes.

    def overlaps(self, other: "Item") -> bool:
        return (
            self.measure == other.measure
            and (self.label == other.label or not (self.label and other.label))
            and (self.third == other.third or WHOLE in (self.third, other.third))
        )


Items = Mapping[Item, Fraction]


def totals_in(slot: str) -> tuple[str, str]:
    """The two leading fields, each blank if it is absent."""
    first, _, rest = slot.partition("\t")
    return first, rest.partition("\t")[0]


def items_in(slot: str, measures: tuple[str, ...]) -> Items:
    """``measures`` names the leading fields that are totals."""
    fields = slot.split("\t", 2)
    if len(fields) == 3:
        return {Item(*item): Fraction(value) for *item, value in json.loads(fields[2])}
    totals = zip(measures, fields, strict=False)
    return {Item(measure): Fraction(total) for measure, total in totals if total}


def slot_of(first: str, second: str, items: Items) -> str:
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
    kept = {old: value for old, value in stored.items() if not any(map(old.overlaps, given))}
    return {**kept, **given}
