"""Tell a file's sender which stored values it clears or overwrites."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from portal import exact, markettime

_EXAMPLES = 3


@dataclass
class _Alike:
    count: int = 0
    examples: list[str] = field(default_factory=list)


class Corrections:
    """A note for each column, with a count and the first few cases."""

    def __init__(self) -> None:
        self._by_column: dict[tuple[str, str, str], _Alike] = {}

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
        """Filling a blank loses nothing, so it needs no note."""
        if _is_blank(before) or before == after:
            return
        verb = "clears" if _is_blank(after) else "overwrites"
        alike = self._by_column.setdefault((verb, column, counted), _Alike())
        alike.count += count
        if len(alike.examples) <= _EXAMPLES:
            outcome = "" if _is_blank(after) else f", now {_text(after)}"
            alike.examples.append(f"{where()} (was {_text(before)}{outcome})")

    def notes(self) -> Iterator[str]:
        for (verb, column, counted), alike in sorted(self._by_column.items()):
            plural = "" if alike.count == 1 else "s"
            cases = "; ".join(alike.examples[:_EXAMPLES])
            more = "; and more" if len(alike.examples) > _EXAMPLES else ""
            yield f"{verb} {column} in {alike.count:,} {counted}{plural}: {cases}{more}"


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
