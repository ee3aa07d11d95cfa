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
    stretches: list[Stretch]
    off_count: int  # Of hours that do not match.
    dollars: Decimal

    @property
    def has_several_legs(self) -> bool:
        return len({stretch.first.hour.key for stretch in self.stretches}) > 1

    @property
    def has_several_days(self) -> bool:
        return len({stretch.first.hour.day.trade_date for stretch in self.stretches}) > 1


def table(compared: Iterable[ComparedHour]) -> HoursTable:
    covered = [one for one in compared if one.is_covered]
    return HoursTable(
        [_stretch(list(alike)) for _, alike in groupby(covered, _likeness)],
        off_count=len({one.hour.start for one in covered if one.is_off}),
        dollars=sum(filter(None, (one.dollars for one in covered)), Decimal(0)),
    )


def awards_by_hour(compared: Iterable[ComparedHour]) -> dict[int, dict[str, str]]:
    """What goes under each hour's boxes. Of a wheel's two legs, one that is off is shown."""
    return {
        one.hour.position.hour_ending: {
            "text": "no award" if one.award_mw is None else f"of {quantity_text(one.award_mw)}",
            "status": one.hour.match.status.value if one.is_covered else "",
        }
        for one in sorted(compared, key=lambda one: one.is_off)
    }


def _likeness(one: ComparedHour) -> tuple[object, ...]:
    return one.hour.key, one.hour.day.trade_date, one.hour.match, one.award_mw, one.own


def _stretch(alike: list[ComparedHour]) -> Stretch:
    amounts = [one.dollars for one in alike]
    total = None if None in amounts else sum(filter(None, amounts), Decimal(0))
    return Stretch(alike[0], board.hours_text([one.hour for one in alike]), total)
