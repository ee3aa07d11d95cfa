"""An effect, as plain values that can be stored as JSON and put into words."""

import hashlib
from collections.abc import Container, Iterable, Iterator
from datetime import date
from decimal import Decimal

from pydantic import BaseModel

from portal import markettime
from portal.exact import money_text
from portal.markettime import DateRange

# This stands in place of an SC where only the paying out of a day's charges changes.
ALLOCATION = ""

_MOST_NAMED = 5
_MOST_LISTED = 200


class Reached(BaseModel):
    """A run of one SC's settled days."""

    sc: str
    first_date: date
    last_date: date

    @property
    def dates(self) -> DateRange:
        return DateRange(self.first_date, self.last_date)


class Flip(BaseModel):
    """A stored tag whose verdict changes."""

    sc: str
    tag_id: str
    dates: str
    before: str
    after: str
    why: str


class Sum(BaseModel):
    """The total of an amount over a statement's lines."""

    dollars: Decimal = Decimal("0.00")
    blank_lines: int = 0  # They lack a price or a schedule, and so are not in the dollars.

    def __str__(self) -> str:
        if not self.blank_lines:
            return money_text(self.dollars)
        blank = f"blank in {counted(self.blank_lines, 'line')}"
        return f"{money_text(self.dollars)}, and {blank}" if self.dollars else blank


class Amounts(BaseModel):
    """A statement's totals, and the rule set that it was settled under."""

    rules: str
    charge: Sum  # The deviation charge or, under a monthly rule set, the potential amount.
    others: Sum  # The FMM imbalance, the operational adjustment and the HASP reversal.


class StatementMove(BaseModel):
    """One statement whose amounts change."""

    sc: str
    trade_date: date
    before: Amounts
    after: Amounts


Move = StatementMove  # The earlier name.


class Effect(BaseModel):
    """The settled days that a change reaches and, in a forecast, what would move on them."""

    reached: list[Reached] = []
    is_forecast: bool = False  # Only a forecast has worked out the rest.
    flips: list[Flip] = []
    moves: list[StatementMove] = []
    not_worked_out: list[Reached] = []  # Days that may move too, beyond a forecast's limit.

    def __bool__(self) -> bool:
        return bool(self.reached or self.flips)

    def __add__(self, later: "Effect") -> "Effect":
        """The effect of one change and then another."""
        days: set[tuple[str, date]] = set()
        for run in (*self.reached, *later.reached):
            days.update((run.sc, day) for day in run.dates)
        return Effect(
            reached=runs_of(days),
            is_forecast=self.is_forecast or later.is_forecast,
            flips=[*self.flips, *later.flips],
            moves=[*self.moves, *later.moves],
            not_worked_out=[*self.not_worked_out, *later.not_worked_out],
        )

    def only(self, scs: Container[str]) -> "Effect":
        """The part that someone who sees just these SCs may be shown."""
        return Effect(
            reached=[run for run in self.reached if run.sc in scs],
            is_forecast=self.is_forecast,
            flips=[flip for flip in self.flips if flip.sc in scs],
            moves=[move for move in self.moves if move.sc in scs],
            not_worked_out=[run for run in self.not_worked_out if run.sc in scs],
        )

    @property
    def fingerprint(self) -> str:
        """A hash of the effect, so that a confirmation counts only for what was shown."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    @property
    def summary(self) -> str:
        sentences = [f"It reaches {days_text(self.reached) or 'no settled day'}."]
        if self.is_forecast:
            verb = "flip" if len(self.flips) > 1 else "flips"
            sentences.append(f"{counted(len(self.flips), 'verdict').capitalize()} {verb}.")
            sentences += self._about_money()
        return " ".join(sentences)

    @property
    def listed_flips(self) -> list[Flip]:
        return self.flips[:_MOST_LISTED]

    @property
    def listed_moves(self) -> list[StatementMove]:
        return self.moves[:_MOST_LISTED]

    def lines(self) -> Iterator[str]:
        """The whole effect as lines of text, for a terminal."""
        yield self.summary
        if len(self.reached) > 1:  # The summary has named a single run already.
            for run in self.reached:
                yield f"{run.sc or 'The allocation'}: {run.dates}"
        for flip in self.flips:
            yield f"{flip.sc} tag {flip.tag_id}, {flip.dates}: {flip.before} to {flip.after}"
        for move in self.moves:
            yield (
                f"{move.sc} {move.trade_date}: charges from {move.before.charge} to "
                f"{move.after.charge}; other amounts from {move.before.others} to "
                f"{move.after.others}"
            )

    def _about_money(self) -> Iterator[str]:
        charges = [(move.before.charge, move.after.charge) for move in self.moves]
        others = [(move.before.others, move.after.others) for move in self.moves]
        yield from _movement("Deviation charges", charges)
        yield from _movement("The other amounts", others)
        if self.not_worked_out:
            yield f"There are too many to work out the dollars of {days_text(self.not_worked_out)}."
        elif any(run.sc == ALLOCATION for run in self.reached):
            yield "What was collected is paid out again."
        elif self.reached and not self.moves:
            yield "No amount moves."


def runs_of(days: Iterable[tuple[str, date]]) -> list[Reached]:
    """Each SC's days, in as few runs as can hold them."""
    by_sc: dict[str, list[DateRange]] = {}
    for sc, day in sorted(days):
        by_sc.setdefault(sc, []).append(markettime.one_day(day))
    return [
        Reached(sc=sc, first_date=dates.first, last_date=dates.last)
        for sc, spans in by_sc.items()
        for dates in markettime.merged(spans)
    ]


def days_text(runs: Iterable[Reached]) -> str:
    """The days in words, such as "3 settled days of ACME: 2026-07-15 to 2026-07-17"."""
    runs = list(runs)
    spans = markettime.merged(run.dates for run in runs)
    if not spans:
        return ""
    whose = _listed(sorted({run.sc or "the allocation" for run in runs}))
    days = counted(sum(map(len, spans)), "settled day")
    return f"{days} of {whose}: {_listed([str(span) for span in spans])}"


def counted(count: int, noun: str) -> str:
    """A count in words: "no line", "1 line" or "1,200 lines"."""
    if not count:
        return f"no {noun}"
    return f"{count:,} {noun}s" if count > 1 else f"{count} {noun}"


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _movement(name: str, pairs: list[tuple[Sum, Sum]]) -> Iterator[str]:
    """A sentence on how some amounts move, given each statement's sum before and after.

    Rises and falls are told apart, as one SC's must not hide another's.
    """
    rise, fall, blanked = Decimal(0), Decimal(0), 0
    for before, after in pairs:
        blanked += max(0, after.blank_lines - before.blank_lines)
        if after.dollars > before.dollars:
            rise += after.dollars - before.dollars
        elif after.blank_lines <= before.blank_lines:  # A line that turns blank has not fallen.
            fall += before.dollars - after.dollars
    parts = []
    if rise:
        parts.append(f"rise by {money_text(rise)}")
    if fall:
        parts.append(f"fall by {money_text(fall)}")
    if blanked:
        parts.append(f"lack a price or a schedule in {counted(blanked, 'more line')}")
    if parts:
        yield f"{name} {', and '.join(parts)}."
    elif any(before != after for before, after in pairs):
        yield f"{name} become known, and are unchanged in total."
