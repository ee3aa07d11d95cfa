"""A tag's hours beside their awards, as the form and Adjust show them."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from portal.exact import quantity_text
from tagging.rules import board
from tagging.rules.comparison import ComparedHour


@dataclass(frozen=True)
class Stretch:
    """Hours that are alike, so that a day of them fits beside the form."""

    first: ComparedHour
    hours_text: str
    dollars: Decimal | None


@dataclass(frozen=True)
class HoursTable:
    """The hours that a tag covers, with what they put at risk."""

    stretches: list[Stretch]
    off_count: int  # This counts the hours that do not match.
    dollars: Decimal

    @property
    def has_several_legs(self) -> bool:
        return len({stretch.first.hour.key for stretch in self.stretches}) > 1

    @property
    def has_several_days(self) -> bool:
        return len({stretch.first.hour.day.trade_date for stretch in self.stretches}) > 1


def table(compared: Iterable[ComparedHour]) -> HoursTable:
    covered = [entry for entry in compared if entry.is_covered]
    return HoursTable(
        [_stretch(list(alike)) for _, alike in groupby(covered, _likeness)],
        off_count=len({entry.hour.start for entry in covered if entry.is_off}),
        dollars=sum(filter(None, (entry.dollars for entry in covered)), Decimal(0)),
    )


def awards_by_hour(compared: Iterable[ComparedHour]) -> dict[int, dict[str, str]]:
    """Give the note under each hour's boxes. Of a wheel's two legs, one that is off is shown."""
    return {
        entry.hour.position.hour_ending: {
            "text": "no award" if entry.award_mw is None else f"of {quantity_text(entry.award_mw)}",
            "status": entry.hour.match.status.value if entry.is_covered else "",
        }
        for entry in sorted(compared, key=lambda entry: entry.is_off)
    }


def _likeness(entry: ComparedHour) -> tuple[object, ...]:
    """Neighbouring hours share a row if all of this is equal."""
    return entry.hour.key, entry.hour.day.trade_date, entry.hour.match, entry.award_mw, entry.own


def _stretch(alike: list[ComparedHour]) -> Stretch:
    amounts = [entry.dollars for entry in alike]
    total = None if None in amounts else sum(filter(None, amounts), Decimal(0))
    return Stretch(alike[0], board.hours_text([entry.hour for entry in alike]), total)
