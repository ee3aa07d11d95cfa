"""A settled line, and the codec that writes it in a slot of its ledger.

A line is one market ID's quantities and amounts for one 15-minute interval. Its slot is one line of
text, with a tab between its fields. This is the only module that knows where a field stands in a
slot. The SQL views are built from ``LAYOUT``, and so follow it.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import StrEnum, auto
from functools import lru_cache
from operator import call, itemgetter
from typing import NamedTuple

from portal import exact
from portal.exact import QUANTITY_PLACES
from settlements.formulas import amounts
from settlements.formulas.declarations import AMOUNTS, Amount
from settlements.formulas.measure import CHARGE_PLACE, Cents, Measured
from settlements.formulas.prices import Prices

SEPARATOR = "\t"


class LineStatus(StrEnum):
    SETTLED = auto()  # Its charge is known, though another of its amounts may not be.
    EXEMPT = auto()
    INCOMPLETE = auto()  # Its charge waits for a price or a schedule.


Status = LineStatus  # The released name.


class Line(NamedTuple):
    """The fields of a slot, in order. ``None`` is missing, or does not apply to an exempt line.

    Stored slots are never rewritten. So a later version of the layout only appends fields, each
    with a default of ``None``, which is what an earlier version's slot then gives for it.
    """

    # Version 1
    cause: str
    reference_mw: Decimal | None
    tagged_mw: Decimal
    final_mw: Decimal
    binding_mw: Decimal | None
    deviation_mwh: Decimal | None
    fmm_mwh: Decimal | None
    adjustment_mwh: Decimal | None
    reversal_mwh: Decimal | None
    charge_amount: Decimal | None  # The deviation charge, or a monthly formula's potential amount.
    fmm_amount: Decimal | None
    adjustment_amount: Decimal | None
    reversal_amount: Decimal | None
    status: str
    waits_for: str


class Encoding(StrEnum):
    """How a field is written in a slot. A missing number is blank."""

    TEXT = auto()  # Tieline's own words, which never need quoting in CSV or JSON.
    QUANTITY = auto()  # A decimal, as ``exact.plain`` writes it.
    CENTS = auto()


def _encoding_of(field: str) -> Encoding:
    if field.endswith("_amount"):
        return Encoding.CENTS
    if field.endswith(("_mw", "_mwh")):
        return Encoding.QUANTITY
    return Encoding.TEXT


def _require_fields_for(declared: Sequence[Amount]) -> None:
    """Fail on import if an amount has no place in a slot, as any later error would not say why."""
    for amount in declared:
        for field in (amount.mwh_field, amount.dollars_field):
            if field not in Line._fields:
                raise TypeError(
                    f"The amount {amount.name!r} has no place in a slot. "
                    f"Append `{field}: Decimal | None = None` to {__name__}.Line."
                )


_require_fields_for(AMOUNTS)

LAYOUT = {field: _encoding_of(field) for field in Line._fields}
_DOLLARS_FIELDS = [amount.dollars_field for amount in AMOUNTS]
_MWH_FIELDS = [amount.mwh_field for amount in AMOUNTS]
_GAPS = dict.fromkeys(_DOLLARS_FIELDS, "%s")
_INCOMPLETE_FIELD = f"{SEPARATOR}{LineStatus.INCOMPLETE}{SEPARATOR}"

_READERS: dict[Encoding, Callable[[str], object]] = {
    Encoding.TEXT: str,
    Encoding.QUANTITY: lambda text: Decimal(text) if text else None,
    Encoding.CENTS: lambda text: exact.dollars(int(text)) if text else None,
}


@lru_cache(maxsize=16384)
def line_in(slot: str) -> Line:
    """Read a slot of any version."""
    fields = zip(LAYOUT.values(), slot.split(SEPARATOR), strict=False)
    return Line(*(_READERS[encoding](text) for encoding, text in fields))  # type: ignore[arg-type]


class TextReader:
    """Reads chosen fields from slots of any version as text, with the amounts in dollars.

    This is for a caller that would only write the numbers out again. It is much quicker than
    ``line_in``, as a slot already holds each quantity as a file shows it.
    """

    # These follow a slot's own fields, and so stand in for any that its version lacks.
    _BLANKS = [""] * len(LAYOUT)
    _DOLLARS_PLACES = [Line._fields.index(field) for field in _DOLLARS_FIELDS]

    def __init__(self, fields: Sequence[str | None]) -> None:
        """Name two or more fields, in the order wanted. ``None`` asks for a blank."""
        last_blank = -1
        places = [last_blank if field is None else Line._fields.index(field) for field in fields]
        self._pick = itemgetter(*places)

    def read(self, slot: str) -> Sequence[str]:
        texts = slot.split(SEPARATOR) + self._BLANKS
        for place in self._DOLLARS_PLACES:
            texts[place] = _dollars_text(texts[place])
        chosen: Sequence[str] = self._pick(texts)
        return chosen


@lru_cache(maxsize=1024)
def _dollars_text(cents: str) -> str:
    return str(exact.dollars(int(cents))) if cents else ""


def whole_numbers_in(slot: str) -> list[object]:
    """Read a slot of any version as a table's columns hold it, in the order of ``LAYOUT``.

    Each number is a count of its last decimal place, as a ``FixedPointField`` stores it.
    """
    values = list(map(call, _WHOLE_NUMBER_READERS, slot.split(SEPARATOR)))
    return values + [None] * (len(LAYOUT) - len(values))


@lru_cache(maxsize=16384)
def _quantity_units(text: str) -> int | None:
    return exact.units(Decimal(text), QUANTITY_PLACES) if text else None


def _cents(text: str) -> int | None:
    return int(text) if text else None


_AS_WHOLE_NUMBER: dict[Encoding, Callable[[str], object]] = {
    Encoding.TEXT: str,
    Encoding.QUANTITY: _quantity_units,
    Encoding.CENTS: _cents,
}
_WHOLE_NUMBER_READERS = [_AS_WHOLE_NUMBER[encoding] for encoding in LAYOUT.values()]


def deviating_slots(slots: Sequence[str]) -> list[tuple[int, str]]:
    """The number and text of each slot whose line has a cause or is incomplete.

    No slot is taken apart. The cause comes first, so a slot without one starts with a separator.
    """
    return [
        (number, slot)
        for number, slot in enumerate(slots)
        if slot and (slot[0] != SEPARATOR or _INCOMPLETE_FIELD in slot)
    ]


def may_deviate(slot: str) -> bool:
    """Whether one line has a cause or is incomplete."""
    return bool(deviating_slots([slot]))


def slot_texts(measured: Measured, cents: Sequence[Cents], prices: Sequence[Prices]) -> list[str]:
    """Write lines that have the same quantities, in the newest version of the layout.

    ``cents`` and ``prices`` have an entry for each line. A line's cents are in the order of
    ``AMOUNTS``.
    """
    template = _template(measured)
    texts = []
    for index, line_cents in enumerate(cents):
        if None in line_cents:
            texts.append(_text_with_blank_amounts(measured, line_cents, prices[index]))
        else:
            texts.append(template % line_cents)
    return texts


def slot_text(measured: Measured, cents: Cents, prices: Prices) -> str:
    [text] = slot_texts(measured, [cents], [prices])
    return text


def _text_with_blank_amounts(measured: Measured, cents: Cents, prices: Prices) -> str:
    """Write a line that is exempt, or that lacks the data for at least one of its amounts."""
    if measured.facts.exempt:
        status = LineStatus.EXEMPT
    elif cents[CHARGE_PLACE] is None:
        status = LineStatus.INCOMPLETE
    else:
        status = LineStatus.SETTLED
    template = _template(measured, status, " and ".join(measured.waits_for(prices)))
    return template % tuple("" if amount is None else amount for amount in cents)


def quantities_text(measured: Measured) -> str:
    """The part of a line that does not depend on prices."""
    return SEPARATOR.join(_quantities(measured).values())


@lru_cache(maxsize=32768)
def _template(
    measured: Measured, status: LineStatus = LineStatus.SETTLED, waits_for: str = ""
) -> str:
    """A slot with a gap for each amount's cents, since many lines differ in those alone.

    The gaps are filled in order, so the layout must hold the amounts in their declared order.
    """
    texts = _quantities(measured) | _GAPS | {"status": status, "waits_for": waits_for}
    return SEPARATOR.join([texts[field] for field in LAYOUT])


def _quantities(measured: Measured) -> dict[str, str]:
    """The text of the cause and of each MW and MWh field, by name."""
    schedule, delivery = measured.schedule, measured.facts.delivery
    figures = {
        "reference_mw": schedule.reference,
        "tagged_mw": delivery.market,
        "final_mw": delivery.final,
        "binding_mw": schedule.binding,
    }
    figures.update(zip(_MWH_FIELDS, map(amounts.mwh, measured.amounts), strict=True))
    texts = {"cause": measured.cause}
    for field, figure in figures.items():
        texts[field] = "" if figure is None else exact.plain(figure, QUANTITY_PLACES)
    return texts
