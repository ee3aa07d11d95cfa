"""What moved between two versions of a statement, and which input did it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from portal import markettime
from portal.exact import Fraction, price_text, quantity_text
from settlements.formulas.explain import Explained
from settlements.formulas.lines import Line, line_in
from settlements.models import Ledger, Statement
from settlements.queries.explanation import Inputs
from tagging.rules.levels import NO_DELIVERY

_AWARD = {
    "da_mw": "day-ahead",
    "hasp_mw": "HASP",
    "ads_mw": "ADS",
    "fmm_mw": "FMM",
    "dispatch_mw": "dispatch",
}
_TAGS = {
    "market": "market level",
    "final": "final level",
    "transmission_t40": "transmission at T-40",
    "market_t45": "market level at T-45",
}
_PRICES = ("first RTD", "second RTD", "third RTD", "FMM", "day-ahead")


@dataclass(frozen=True)
class Move:
    """A line that differs. It may be absent from either version."""

    ledger: Ledger  # Of the newer version, if the line is in that.
    slot: int
    start: datetime
    before: Line | None
    after: Line | None
    reasons: list[str]

    def change_in(self, amount: str) -> Decimal | None:
        """``None`` if the newer amount is missing. One that was missing had added nothing."""
        new = getattr(self.after, amount) if self.after else Decimal(0)
        return None if new is None else new - (getattr(self.before, amount, None) or 0)


def moves(statement: Statement) -> list[Move]:
    earlier = Statement.objects.filter(
        sc=statement.sc_id,
        trade_date=statement.trade_date,
        rules=statement.rules,
        version=statement.version - 1,
    ).first()
    if earlier is None:
        return []
    sides = [Inputs(earlier), Inputs(statement)]
    before, after = (
        {(x.market_id, x.contract): x for x in s.ledgers.all()} for s in (earlier, statement)
    )
    return [
        move
        for key in sorted(before.keys() | after.keys())
        for move in _moves(sides, [before.get(key), after.get(key)])
    ]


def _moves(sides: list[Inputs], ledgers: list[Ledger | None]) -> Iterator[Move]:
    old, new = (ledger.slots if ledger else () for ledger in ledgers)
    places = [f"{x.direction} at {x.intertie}" for x in ledgers if x]
    moved_place = [f"Master File: {' to '.join(places)}"] if len(set(places)) > 1 else []
    if old == new and not moved_place:
        return
    worked = [side.explained(x) if x else {} for side, x in zip(sides, ledgers, strict=True)]
    starts = markettime.intervals(sides[0].statement.trade_date)
    for slot, texts in enumerate(zip_longest(old, new, fillvalue="")):
        if texts[0] != texts[1] or (moved_place and texts[0]):
            ledger = ledgers[1] if texts[1] else ledgers[0]
            assert ledger is not None
            reasons = [*moved_place, *_reasons(worked[0].get(slot), worked[1].get(slot))]
            before, after = (line_in(text) if text else None for text in texts)
            yield Move(ledger, slot, starts[slot], before, after, reasons or ["The calculation"])


def _reasons(old: Explained | None, new: Explained | None) -> Iterator[str]:
    awards = [side.measured.facts.award if side else None for side in (old, new)]
    tags = [side.measured.facts.delivery if side else NO_DELIVERY for side in (old, new)]
    for kind, names, pair in (("Award", _AWARD, awards), ("Tags", _TAGS, tags)):
        changes: list[Any] = [
            (label, *(getattr(x, name, None) for x in pair)) for name, label in names.items()
        ]
        if found := [f"{label} {_mw(a)} to {_mw(b)}" for label, a, b in changes if a != b]:
            yield f"{kind}: {', '.join(found)}"
    if tags[0].has_failed_tag != tags[1].has_failed_tag:
        yield "Tags: a tag's verdict"
    if not (old and new):
        return
    if awards[0] and awards[1] and awards[0].bid_option != awards[1].bid_option:
        yield f"Award: bid option {awards[0].bid_option} to {awards[1].bid_option}"
    if old.measured.facts.exempt != new.measured.facts.exempt:
        yield "Master File: the resource's kind"
    prices = ((*side.prices.rtd, side.prices.fmm, side.prices.day_ahead) for side in (old, new))
    if found := [
        f"{n} {_price(a)} to {_price(b)}"
        for n, a, b in zip(_PRICES, *prices, strict=True)
        if a != b
    ]:
        yield f"Prices: {', '.join(found)}"


def _mw(value: Fraction | None) -> str:
    return "blank" if value is None else f"{quantity_text(value)} MW"


def _price(value: Fraction | None) -> str:
    return "missing" if value is None else price_text(value)
