"""Tell a file's sender which stored values it clears or overwrites."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from portal import exact, markettime

_EXAMPLES = 3


class _Topic(NamedTuple):
    """What one note is about, such as "overwrites hasp_mw in ... intervals"."""

    verb: str
    column: str
    counted: str


@dataclass
class _Cases:
    count: int = 0
    examples: list[str] = field(default_factory=list)


class Corrections:
    """Gathers a note for each column, with a count and the first few cases."""

    def __init__(self) -> None:
        self._cases: dict[_Topic, _Cases] = {}

    def compare(
        self,
        column: str,
        before: object,
        after: object,
        *,
        where: Callable[[], str],
        count: int = 1,
        counted: str = "interval",
    ) -> None:
        """Note it if a stored value is lost. Filling a blank loses nothing, so it needs no note.

        ``where`` names the place. It is a function, as only the first few cases are put in words.
        """
        if _is_blank(before) or before == after:
            return
        verb = "clears" if _is_blank(after) else "overwrites"
        cases = self._cases.setdefault(_Topic(verb, column, counted), _Cases())
        cases.count += count
        # One example more than is shown tells ``notes`` that there are others.
        if len(cases.examples) <= _EXAMPLES:
            outcome = "" if _is_blank(after) else f", now {_text(after)}"
            cases.examples.append(f"{where()} (was {_text(before)}{outcome})")

    def notes(self) -> Iterator[str]:
        for (verb, column, counted), cases in sorted(self._cases.items()):
            plural = "" if cases.count == 1 else "s"
            examples = "; ".join(cases.examples[:_EXAMPLES])
            more = "; and more" if len(cases.examples) > _EXAMPLES else ""
            yield f"{verb} {column} in {cases.count:,} {counted}{plural}: {examples}{more}"


def slot_name(day: date, slot: int, count: int = 1) -> str:
    """The first of a run of slots, as a scheduler names it."""
    position = markettime.position(markettime.intervals(day)[slot])
    is_whole_hour = position.interval == 1 and count >= 4
    return f"{day} HE{position.hour_ending}" if is_whole_hour else str(position)


def _is_blank(value: object) -> bool:
    return value is None or value == "" or value == []


def _text(value: object) -> str:
    if isinstance(value, Decimal | exact.Fraction):
        return exact.quantity_text(value)
    if isinstance(value, datetime):
        return markettime.pacific_text(value)
    return " ".join(value) if isinstance(value, list) else str(value)[:100]
