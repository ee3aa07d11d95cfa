"""A settled line, and the codec that writes it in a slot of its ledger.

This is the only module that knows where a value stands in a slot. The SQL views are built from
``LAYOUT``, and so follow it.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import StrEnum, auto
from functools import lru_cache
from typing import NamedTuple

from portal import exact
from portal.exact import QUANTITY_PLACES
from settlements.formulas import amounts
from settlements.formulas.declarations import AMOUNTS
from settlements.formulas.measure import Cents, Measured
from settlements.formulas.prices import Prices

SEPARATOR = "\t"


class Status(StrEnum):
    SETTLED = auto()
    EXEMPT = auto()
    INCOMPLETE = auto()


class Line(NamedTuple):
    """In the order of its slot. ``None`` is missing, or does not apply to an exempt line.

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


class Stored(StrEnum):
    """How a field is written. A missing number is blank."""

    TEXT = auto()
    QUANTITY = auto()  # A decimal.
    CENTS = auto()


def _stored_as(field: str) -> Stored:
    if field.endswith("_amount"):
        return Stored.CENTS
    return Stored.QUANTITY if field.endswith(("_mw", "_mwh")) else Stored.TEXT


LAYOUT = {field: _stored_as(field) for field in Line._fields}

_READERS: dict[Stored, Callable[[str], object]] = {
    Stored.TEXT: str,
    Stored.QUANTITY: lambda text: Decimal(text) if text else None,
    Stored.CENTS: lambda text: exact.dollars(int(text)) if text else None,
}


@lru_cache(maxsize=16384)
def line_in(slot: str) -> Line:
    """Read a slot of any version."""
    fields = zip(LAYOUT.values(), slot.split(SEPARATOR), strict=False)
    return Line(*(_READERS[stored](text) for stored, text in fields))  # type: ignore[arg-type]


def may_deviate(slot: str) -> bool:
    """Whether the line has a cause or is incomplete, told without reading the rest of it."""
    has_cause = not slot.startswith(SEPARATOR)
    return has_cause or f"{SEPARATOR}{Status.INCOMPLETE}{SEPARATOR}" in slot


def slot_texts(measured: Measured, cents: Sequence[Cents], prices: Sequence[Prices]) -> list[str]:
    """Write equal lines in the newest version. Each one's cents are in the order of ``AMOUNTS``."""
    complete = _template(measured)
    return [
        _incomplete_text(measured, own, prices[place]) if None in own else complete % own
        for place, own in enumerate(cents)
    ]


def slot_text(measured: Measured, cents: Cents, prices: Prices) -> str:
    [text] = slot_texts(measured, [cents], [prices])
    return text


def _incomplete_text(measured: Measured, cents: Cents, prices: Prices) -> str:
    charge, *_ = cents
    if measured.facts.exempt:
        status = Status.EXEMPT
    else:
        status = Status.INCOMPLETE if charge is None else Status.SETTLED
    template = _template(measured, status, " and ".join(measured.waits_for(prices)))
    return template % tuple("" if amount is None else amount for amount in cents)


def quantities_text(measured: Measured) -> str:
    """The part of a line that does not depend on prices."""
    return SEPARATOR.join(_quantities(measured).values())


@lru_cache(maxsize=32768)
def _template(measured: Measured, status: Status = Status.SETTLED, waits_for: str = "") -> str:
    """A slot with a gap for each amount's cents, since many lines differ in those alone."""
    texts = _quantities(measured) | _GAPS | {"status": status, "waits_for": waits_for}
    return SEPARATOR.join([texts[field] for field in LAYOUT])


# The gaps are filled in order, so the layout must hold the amounts in their declared order.
_GAPS = {amount.dollars_field: "%s" for amount in AMOUNTS}
_MWH_FIELDS = [amount.mwh_field for amount in AMOUNTS]


def _quantities(measured: Measured) -> dict[str, str]:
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
