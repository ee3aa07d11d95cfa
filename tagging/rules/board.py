"""The coming hours' awards that tags do not cover, and what is still possible about each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from portal import markettime
from portal.exact import quantity_text
from portal.markettime import HOUR
from tagging.rules import deadlines, matching
from tagging.rules.awards import Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day, Placement
from tagging.rules.matching import Match, Status


@dataclass(frozen=True)
class Deadline:
    name: str
    at: datetime


@dataclass(frozen=True)
class Gap:
    """One hour of one award in which the tags fall short or run over."""

    day: Day
    key: Key
    slots: range
    match: Match  # The hour's worst interval.

    @property
    def sc(self) -> str:
        return self.day.sc

    @property
    def start(self) -> datetime:
        return markettime.intervals(self.day.trade_date)[self.slots.start]

    @property
    def position(self) -> markettime.Position:
        return markettime.position(self.start)

    @property
    def placement(self) -> Placement:
        return self.day.placements[self.key.market_id]

    @property
    def tags(self) -> list[CheckedTag]:
        """The tags that cover the hour, and count or could be mended."""
        return [
            checked
            for checked, _ in self.day.legs.get(self.key, ())
            if self.start in checked.tag.hours and (checked.counts or not checked.tag.state)
        ]

    @property
    def why(self) -> str:
        match = self.match
        if failed := next((c for c in self.tags if not c.counts and match.missing_mw), None):
            outcome = "awaits review" if failed.awaits_review else f"is {failed.verdict}"
            cause = failed.findings[0].message if failed.findings else ""
            return f"Tag {failed.tag.tag_id} {outcome}. {cause}".strip()
        if match.status in (Status.UNTAGGED, Status.ZEROED):
            return "There is no tag."
        awarded = (
            "no award"
            if match.status == Status.UNAWARDED
            else f"{quantity_text(match.award_mw)} MW"
        )
        return f"Tagged {quantity_text(match.tagged_mw)} MW against {awarded}."

    def next_deadline(self, now: datetime) -> Deadline | None:
        upcoming = [
            Deadline("T-45", self.start - deadlines.T_45),
            Deadline("T-40", self.start - deadlines.T_40),
            Deadline("T-20", self.start - deadlines.T_20),
        ]
        terms = self.day.terms(self.key)
        if any((award := terms[slot]) and award.da_mw for slot in self.slots):
            upcoming.insert(0, Deadline("15:00", deadlines.preschedule(self.day.trade_date)))
        return next((deadline for deadline in upcoming if deadline.at >= now), None)


# Dollars at risk, or None with no price to go by. Settlements supplies this.
Estimate = Callable[[Gap], Decimal | None]


def gaps(day: Day, *, start: datetime, stop: datetime) -> Iterator[Gap]:
    """Those in the hours that overlap a span."""
    hours = [
        at for at in markettime.hours(day.trade_date).values() if start < at + HOUR and at < stop
    ]
    firsts = [markettime.slot_of(hour) for hour in hours]
    for key in day.keys if hours else ():
        found = matching.matches(day, key)
        for first in firsts:
            off = [m for m in found[first : first + 4] if m and m.award_mw != m.tagged_mw]
            if match := matching.worst([m for m in off if m.missing_mw or m.excess_mw]):
                yield Gap(day, key, range(first, first + 4), match)
