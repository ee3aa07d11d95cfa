"""A settled line, and how it is written in a slot of its ledger."""

from decimal import Decimal
from enum import StrEnum, auto
from functools import lru_cache
from typing import NamedTuple

from portal import exact
from portal.exact import QUANTITY_PLACES
from settlements.formulas import amounts
from settlements.formulas.measure import Cents, Measured
from settlements.formulas.prices import Prices


class Status(StrEnum):
    SETTLED = auto()
    EXEMPT = auto()
    INCOMPLETE = auto()


class Line(NamedTuple):
    """In the order of its slot. ``None`` is missing, or does not apply to an exempt line."""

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


@lru_cache(maxsize=32768)
def quantities_text(measured: Measured) -> str:
    schedule, delivery = measured.schedule, measured.facts.delivery
    levels = (schedule.reference, delivery.market, delivery.final, schedule.binding)
    figures = (*levels, *map(amounts.mwh, measured.amounts))
    texts = ["" if figure is None else exact.plain(figure, QUANTITY_PLACES) for figure in figures]
    return "\t".join([measured.cause, *texts])


def slot_text(measured: Measured, cents: Cents, prices: Prices) -> str:
    """Quantities are decimals, and amounts are cents."""
    charge, fmm, adjustment, reversal = cents
    quantities = quantities_text(measured)
    if None not in cents:
        return f"{quantities}\t{charge}\t{fmm}\t{adjustment}\t{reversal}\tsettled\t"
    status = Status.INCOMPLETE if charge is None else Status.SETTLED
    return "\t".join(
        [
            quantities,
            *("" if amount is None else str(amount) for amount in cents),
            Status.EXEMPT if measured.facts.exempt else status,
            " and ".join(measured.waits_for(prices)),
        ]
    )


def may_deviate(slot: str) -> bool:
    """Whether the line has a cause or is incomplete, told without reading the rest of it."""
    return not slot.startswith("\t") or f"\t{Status.INCOMPLETE}\t" in slot


@lru_cache(maxsize=16384)
def line_in(slot: str) -> Line:
    cause, *figures, status, waits_for = slot.split("\t")
    quantities = [Decimal(text) if text else None for text in figures[:-4]]
    money = [exact.dollars(int(text)) if text else None for text in figures[-4:]]
    return Line._make([cause, *quantities, *money, status, waits_for])
