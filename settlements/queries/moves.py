"""What moved between two versions of a statement, and which input did it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from portal import markettime
from portal.exact import Fraction, price_text, quantity_text
from settlements.formulas.explain import Explained
from settlements.formulas.lines import Line, line_in
from settlements.formulas.prices import Prices
from settlements.models import Ledger, Statement
from settlements.queries.explanation import Inputs
from tagging.rules.levels import NO_DELIVERY

# The words for each field that a reason may name.
_AWARD_LABELS = {
    "da_mw": "day-ahead",
    "hasp_mw": "HASP",
    "ads_mw": "ADS",
    "fmm_mw": "FMM",
    "dispatch_mw": "dispatch",
}
_DELIVERY_LABELS = {
    "market": "market level",
    "final": "final level",
    "transmission_t40": "transmission at T-40",
    "market_t45": "market level at T-45",
}
_RTD_LABELS = ("first RTD", "second RTD", "third RTD")


@dataclass(frozen=True)
class MovedLine:
    """A line that differs. It may be absent from either version."""

    ledger: Ledger  # It is the newer version's, unless the line is only in the older.
    slot: int
    start: datetime
    before: Line | None
    after: Line | None
    reasons: list[str]

    def change_in(self, amount: str) -> Decimal | None:
        """How far the field of that name moved, or ``None`` if its newer value is missing.

        An older value that was missing had added nothing to the totals, so it counts as zero.
        """
        old = getattr(self.before, amount) if self.before else None
        new = getattr(self.after, amount) if self.after else Decimal(0)
        return None if new is None else new - (old or 0)


Move = MovedLine  # The released name.


class _Version(NamedTuple):
    """One market ID and contract in one version of a statement, which may not have had it."""

    inputs: Inputs
    ledger: Ledger | None

    @property
    def slots(self) -> Sequence[str]:
        return self.ledger.slots if self.ledger else ()

    def explained(self) -> Mapping[int, Explained]:
        return self.inputs.explained(self.ledger) if self.ledger else {}


def moves(statement: Statement) -> list[MovedLine]:
    """The lines that differ from the version before. A first version has none."""
    earlier = Statement.objects.filter(
        sc=statement.sc_id,
        trade_date=statement.trade_date,
        rules=statement.rules,
        version=statement.version - 1,
    ).first()
    if earlier is None:
        return []
    old_inputs, new_inputs = Inputs(earlier), Inputs(statement)
    old_ledgers, new_ledgers = _ledgers_by_key(earlier), _ledgers_by_key(statement)
    moved: list[MovedLine] = []
    for key in sorted(old_ledgers.keys() | new_ledgers.keys()):
        old = _Version(old_inputs, old_ledgers.get(key))
        new = _Version(new_inputs, new_ledgers.get(key))
        moved += _moved_lines(old, new)
    return moved


def _ledgers_by_key(statement: Statement) -> dict[tuple[str, str], Ledger]:
    return {(ledger.market_id, ledger.contract): ledger for ledger in statement.ledgers.all()}


def _moved_lines(old: _Version, new: _Version) -> Iterator[MovedLine]:
    # A change of intertie or direction moves every line, even one whose figures are the same.
    relocation = list(_relocation(old.ledger, new.ledger))
    if old.slots == new.slots and not relocation:
        return
    old_explained, new_explained = old.explained(), new.explained()
    starts = markettime.intervals(new.inputs.statement.trade_date)
    for slot, (old_text, new_text) in enumerate(zip_longest(old.slots, new.slots, fillvalue="")):
        if old_text != new_text or (relocation and old_text):
            ledger = new.ledger if new_text else old.ledger
            assert ledger is not None
            reasons = [*relocation, *_reasons(old_explained.get(slot), new_explained.get(slot))]
            yield MovedLine(
                ledger=ledger,
                slot=slot,
                start=starts[slot],
                before=line_in(old_text) if old_text else None,
                after=line_in(new_text) if new_text else None,
                reasons=reasons or ["The calculation"],
            )


def _relocation(old: Ledger | None, new: Ledger | None) -> Iterator[str]:
    if old and new and (old.direction, old.intertie) != (new.direction, new.intertie):
        yield f"Master File: {old.direction} at {old.intertie} to {new.direction} at {new.intertie}"


def _reasons(old: Explained | None, new: Explained | None) -> Iterator[str]:
    """Each input of a line that differs, in words. A version that lacks the line is ``None``."""
    old_award = old.measured.facts.award if old else None
    new_award = new.measured.facts.award if new else None
    old_delivery = old.measured.facts.delivery if old else NO_DELIVERY
    new_delivery = new.measured.facts.delivery if new else NO_DELIVERY

    if changes := _mw_changes(_AWARD_LABELS, old_award, new_award):
        yield f"Award: {changes}"
    if changes := _mw_changes(_DELIVERY_LABELS, old_delivery, new_delivery):
        yield f"Tags: {changes}"
    if old_delivery.has_failed_tag != new_delivery.has_failed_tag:
        yield "Tags: a tag's verdict"
    if not (old and new):
        return
    if old_award and new_award and old_award.bid_option != new_award.bid_option:
        yield f"Award: bid option {old_award.bid_option} to {new_award.bid_option}"
    if old.measured.facts.exempt != new.measured.facts.exempt:
        yield "Master File: the resource's kind"
    if changes := _price_changes(old.prices, new.prices):
        yield f"Prices: {changes}"


def _mw_changes(labels: Mapping[str, str], old: object, new: object) -> str:
    changes = []
    for name, label in labels.items():
        old_mw, new_mw = getattr(old, name, None), getattr(new, name, None)
        if old_mw != new_mw:
            changes.append(f"{label} {_mw(old_mw)} to {_mw(new_mw)}")
    return ", ".join(changes)


def _price_changes(old: Prices, new: Prices) -> str:
    compared = [
        *zip(_RTD_LABELS, old.rtd, new.rtd, strict=True),
        ("FMM", old.fmm, new.fmm),
        ("day-ahead", old.day_ahead, new.day_ahead),
    ]
    return ", ".join(
        f"{label} {_price(old_lmp)} to {_price(new_lmp)}"
        for label, old_lmp, new_lmp in compared
        if old_lmp != new_lmp
    )


def _mw(value: Fraction | None) -> str:
    return "blank" if value is None else f"{quantity_text(value)} MW"


def _price(value: Fraction | None) -> str:
    return "missing" if value is None else price_text(value)
